"""Made-up rates, laid out as publishers lay them out. Each must give back the rates put in."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

approx = pytest.approx
AGES = range(60, 80)
MEN = [*(round(0.01 * 1.1 ** (age - 60), 6) for age in AGES[:-1]), 1]
WOMEN = [*(round(0.7 * q, 6) for q in MEN[:-1]), 1]
PERSIAN = str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")


def lives(q):
    return np.round(1e5 * np.cumprod([1, *(1 - np.array(q[:-1]))]), 1)


def rows(form, ages=AGES):
    """A line for each age, in which m and f are the two sexes' q, and lm and lf their l."""
    cells = zip(AGES, MEN, WOMEN, lives(MEN), lives(WOMEN), strict=True)
    return "".join(
        form.format(x=x, y=x + 1, n=x - 59, m=m, f=f, lm=lm, lf=lf, km=1000 * m, kf=1000 * f) + "\n"
        for x, m, f, lm, lf in cells
        if x in ages
    )


def beside(left, right):
    return "".join(f"{a},,{b}\n" for a, b in zip(left.split(), right.split(), strict=True))


BOTH = rows("{x},{m},{lm},{f},{lf}")
BY_SEX = {
    "label over the first column": "Age,Males,,Females,\nx,qx,lx,qx,lx\n" + BOTH,
    "label over the last column": ",,Males,,Females\nage,qx,lx,qx,lx\n" + BOTH,
    "label over the ages": "Males,,,Females,\nage,qx,lx,qx,lx\n" + BOTH,
    "label repeated": "age,men,men,women,women\n,qx,lx,qx,lx\n" + BOTH,
    "quantity over sex": "Age,qx,,lx,\n,M,F,M,F\n" + rows("{x},{m},{f},{lm},{lf}"),
    "one row": "age,Male q(x),Male l(x),Female q(x),Female l(x)\n" + BOTH,
    "long words": "Exact age,Male,,Female,\n"
    ',"Death\nprobability",Number of lives,"Death\nprobability",Number of lives\n' + BOTH,
    "Persian": "جدول عمر\n\nسن,مردان,,زنان,\n,احتمال فوت,تعداد زندگان,احتمال فوت,تعداد زندگان\n"
    + BOTH.translate(PERSIAN),
    "Persian, one row": "سن,احتمال فوت مردان,احتمال فوت زنان\n" + rows("{x},{m},{f}"),
    "German": "Alter;Männer;Frauen\n" + rows("{x};{m};{f}").replace(".", ","),
    "own ages": "Men,,,Women,\nage,qx,,age,qx\n" + rows("{x},{m},,{x},{f}"),
    "stacked": "Table 1. Males\nage,qx\n"
    + rows("{x},{m}")
    + "\nTable 2. Females\nage,qx\n"
    + rows("{x},{f}")
    + "\nSource: made up\n",
    "stacked under one header": "age,qx,lx\nMales\n"
    + rows("{x},{m},{lm}")
    + "Females\n"
    + rows("{x},{f},{lf}"),
    "ages across": "sex," + ",".join(map(str, AGES)) + "\n"
    f"male,{','.join(map(str, MEN))}\nfemale,{','.join(map(str, WOMEN))}\n",
    "per 1,000 in the title": '"Rates per 1,000"\nAge,Men,Women\n' + rows("{x},{km:.3f},{kf:.3f}"),
    "per 1,000 under the header": "Age,Men,Women\n,(per 1000),(per 1000)\n"
    + rows("{x},{km:.3f},{kf:.3f}"),
    "a row for each quantity": "indicator,age,sex,value\n"
    + rows("qx,{x},male,{m}\nlx,{x},male,{lm}\nqx,{x},female,{f}\nlx,{x},female,{lf}"),
    "ages last": "Men,Women,Age\n" + rows("{m},{f},{x}"),
    "tabs and a gap": "\tMales\t\tFemales\nAge\tqx\t\tqx\n" + rows("{x}\t{m}\t\t{f}"),
}
OF_MEN = {
    "NCHS": "Table 2\n,Probability of dying between ages x and x + 1,Number surviving to age x\n"
    "Age (years),qx,lx\n" + rows("{x}–{y},{m},{lm}").replace("79–80", "79 and over"),
    "long headers": "Age,Probability of dying between ages x and x+1,Number surviving to age x\n"
    + rows("{x}-{y},{m},{lm}"),
    "any name over the ages": "Yosh,qx\n" + rows("{x},{m}"),
    "row numbers first": "#,A,qx\n" + rows("{n},{x},{m}"),
    "no name over the ages": ",qx\n" + rows("{x},{m}"),
    "units": "age,qx\n" + rows("{x} years,{m}").replace("79 years", "79 years and over"),
    "Eurostat's ages": "age,qx\n" + rows("Y{x},{m}").replace("Y79", "Y_GE79"),
    "two panels": "age,qx,,age,qx\n"
    + beside(rows("{x},{m}", range(70)), rows("{x},{m}", range(70, 80))),
    "two pages": "age,qx\n"
    + rows("{x},{m}", range(70))
    + "\nage,qx\n"
    + rows("{x},{m}", range(70, 80)),
    "l in Persian": "سن,تعداد زندگان\n" + rows("{x},{lm}") + "80,0\n",
}
CHOSEN = {
    "statuses": (",Active,,Retired,\nage,qx,lx,qx,lx\n" + BOTH, "#retired"),
    "statuses in one row": ("age,active_qx,retired_qx\n" + rows("{x},{m},{f}"), "#retired"),
    "statuses in Persian": ("سن,شاغل,,بازنشسته,\n,qx,lx,qx,lx\n" + BOTH, "#بازنشسته"),
    "three rows": (
        ",Active,,Retired,\n,Men,Women,Men,Women\nage,qx,qx,qx,qx\n" + rows("{x},{m},{m},{m},{f}"),
        "#retired,sex=female",
    ),
    "years": ("Rates\n,1398,1399\n" + rows("{x},{m},{f}"), "#year=1399"),
    "years as decimals": ("age,2018.0,2019.0\n" + rows("{x},{m},{f}"), "#year=2019"),
    "periods": ("Age,2000-02,2003-05\n" + rows("{x},{m},{f}"), "#2003-05"),
    "years in headers": ("age,qx_2018,qx_2019\n" + rows("{x},{m},{f}"), "#year=2019"),
    "years over sexes": (
        ",2018,,2019,\nage,Men,Women,Men,Women\n" + rows("{x},{m},{m},{m},{f}"),
        "#year=2019,sex=female",
    ),
    "stacked years": (
        "Life table 2018\nage,qx\n"
        + rows("{x},{m}")
        + "Life table 2019\nage,qx\n"
        + rows("{x},{f}"),
        "#year=2019",
    ),
    "no words at all": ("age,qx,lx,qx,lx\n" + BOTH, "#part=2"),
    "rows": ("region,plan,age,qx\n" + rows("N,a,{x},{m}\nN,b,{x},{m}\nS,a,{x},{f}"), "#region=S"),
}


def save(text, name="t.csv"):
    Path(name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("layout", BY_SEX)
def test_each_sex_is_offered_and_has_its_own_rates(result, offered, layout):
    save(BY_SEX[layout])
    choices = offered("table t.csv")
    assert choices == ["'t.csv#sex=male'", "'t.csv#sex=female'"]
    for choice, rates in zip(choices, (MEN, WOMEN), strict=True):
        assert result(f"table {choice}").qx.tolist() == approx(rates)


@pytest.mark.parametrize("layout", OF_MEN)
def test_one_table_needs_no_choice(result, layout):
    save(OF_MEN[layout])
    table = result("table t.csv")
    assert table.age.tolist() == list(AGES)
    assert table.qx.tolist() == approx(MEN, abs=2e-6)


@pytest.mark.parametrize("layout", CHOSEN)
def test_a_table_is_chosen_by_its_words_and_every_offer_works(result, offered, layout):
    text, choice = CHOSEN[layout]
    save(text)
    assert result(f"table 't.csv{choice}'").qx.tolist() == approx(WOMEN)
    firsts = [result(f"table {choice}").qx[0] for choice in offered("table t.csv")]
    assert (firsts.count(WOMEN[0]), set(firsts)) == (1, {MEN[0], WOMEN[0]})


def test_a_workbook_has_a_sheet_for_each_sex_and_one_of_notes(result):
    book = openpyxl.Workbook()
    book.active.append(["These rates are made up."])
    for name, rates in (("Men", MEN), ("Women", WOMEN)):
        sheet = book.create_sheet(name)
        for row in [("age", "qx"), *zip(AGES, rates, strict=True)]:
            sheet.append(row)
    book.save("t.xlsx")
    assert result("table t.xlsx --sex female").qx.tolist() == approx(WOMEN)
    assert result("table t.xlsx!Men").qx.tolist() == approx(MEN)


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (BY_SEX["own ages"].replace("\n65,", "\nsixty-five,"), "--sex male", "line 8: the age is"),
        (BY_SEX["label repeated"].replace("\n79,", "\nold,"), "--sex male", "line 22: the age is"),
        (BY_SEX["label repeated"].replace("\n60,", "\nyoung,"), "--sex male", "line 3: the age is"),
        (
            BY_SEX["label repeated"].replace("0.011,", "high,"),
            "--sex male",
            "line 4: `qx` is 'high'",
        ),
        ("Life table, males\nage,qx\n" + rows("{x},{m}"), "--sex female", "it is the male table"),
        ("a,b,qx\n" + rows("{x},{y},{m}"), "", "could each be the ages"),
        ("Central rates and probabilities\nage,a\n" + rows("{x},{m}", range(70)), "", "t.csv#as=m"),
        ("Life expectancy\nage,Men,Women\n" + rows("{x},{lm},{lf}"), "--sex male", "says `expect"),
        ("x,mu(x)\n" + rows("{x},{m}"), "", "is a force of mortality"),
        ("age,type,value\n" + rows("{x},insured population,{m}\n{x},other,{f}"), "", "#type=other"),
    ],
    ids=range(10),
)
def test_what_is_not_clear_is_refused(run, text, options, said):
    save(text)
    outcome = run(f"table t.csv {options}")
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(
    ("name", "title", "last", "kind"),
    [
        ("t.csv", "", "62,0.3", "q"),
        ("t.csv", "", "62+,0.3", "m"),
        ("mx.csv", "", "62,0.3", "m"),
        ("t.csv", "Central death rates\n", "62,0.3", "m"),
        ("t.csv", "Probabilities of death\n", "62+,0.3", "q"),
    ],
)
def test_name_title_and_last_age_tell_q_from_m(run, result, name, title, last, kind):
    save(f"{title}age,Women\n60,0.1\n61,0.2\n{last}\n", name)
    line = f"table {name} --closure none"
    assert result(line).qx[0] == approx(0.1 if kind == "q" else 1 - np.exp(-0.1))
    assert f"read as {kind}, since" in run(line).err


DEATHS, EXPOSURE = rows("{x},{n},{y}"), rows("{x},1000,2000")
EXPERIENCE = {
    "two rows": {
        "t.csv": ",Men,,Women,\nage,deaths,exposure,deaths,exposure\n"
        + rows("{x},{n},1000,{y},2000")
    },
    "one row": {
        "t.csv": "Alter,deaths_m,deaths_f,exposure_m,exposure_f\n" + rows("{x},{n},{y},1000,2000")
    },
    "a row for each count": {
        "t.csv": "sex,age,measure,value\n"
        + rows("M,{x},Deaths,{n}\nF,{x},Deaths,{y}\nM,{x},Exposure,1000\nF,{x},Exposure,2000")
    },
    "population": {"t.csv": "sex,age,deaths,population\n" + rows("M,{x},{n},1000\nF,{x},{y},2000")},
    "two files": {
        "t.csv": "Deaths\nAge,Male,Female\n" + DEATHS,
        "e.csv": "Age,Male,Female\n" + EXPOSURE,
    },
    "stacked quantities": {
        "t.csv": "Deaths\nAge,Male,Female\n" + DEATHS + "Exposure\nAge,Male,Female\n" + EXPOSURE
    },
}


@pytest.mark.parametrize("layout", EXPERIENCE)
def test_deaths_meet_their_own_exposure(result, layout):
    for name, text in EXPERIENCE[layout].items():
        save(text, name)
    second = "--exposure e.csv" * Path("e.csv").exists()
    women = [(age + 1) / 2000 for age in AGES]
    assert result(f"table t.csv {second} --sex female --closure none").mx.tolist() == approx(women)
    crude = result(f"graduate t.csv {second} --show crude")
    assert crude.events.tolist() == [2 * age - 58 for age in AGES]
    assert set(crude.central_exposure) == {3000}


def test_two_files_must_have_the_same_ages(run):
    save("Age,deaths\n" + rows("{x},{n}", range(79)), "d.csv")
    save("Age,exposure\n" + rows("{x},1000"), "e.csv")
    assert "e.csv, line 21: the other file has no row" in run("graduate d.csv --exposure e.csv").err
    assert "this is an input" in run("graduate d.csv --exposure e.csv -o e.csv").err


def test_a_service_table_may_have_its_sexes_side_by_side(result):
    save(",Men,,Women,\nage,q_death,q_retirement,q_death,q_retirement\n" + rows("{x},{m},0,{f},0"))
    assert result("table t.csv --sex female").q_death.tolist() == approx(WOMEN)


def rate(selected, years):
    """A made-up select rate: half the ultimate in the first year, and 0.8 of it in the second."""
    return round(0.001 * (selected + years - 50) * (0.5, 0.8, 1)[min(years, 2)], 6)


def select_rows(form, attained):
    cells = {x: [rate(x - t * attained, t) for t in range(3)] for x in AGES}
    return "".join(form.format(*q, x=x, later=x + 2) + "\n" for x, q in cells.items())


LONG, WIDE = "{x},0,{0}\n{x},1,{1}\n{x},2,{2}", "{x},{0},{1},{2}"
SELECT = {
    "long": ("age,duration,qx\n" + select_rows(LONG, True), ""),
    "long, from 1": (
        "attained age,duration,qx\n" + select_rows("{x},1,{0}\n{x},2,{1}\n{x},3+,{2}", True),
        "",
    ),
    "long, by issue age": ("issue_age,duration,qx\n" + select_rows(LONG, False), ""),
    "long, as told": ("age,duration,qx\n" + select_rows(LONG, False), ",ages=selection"),
    "wide": ("Issue age,1,2,Ultimate\n" + select_rows(WIDE, False), ""),
    "wide, unnamed": ("Age,1,2,Ult\n" + select_rows(WIDE, False), ""),
    "symbols": ("x,q[x],q[x]+1,qx+2,x+2\n" + select_rows(WIDE + ",{later}", False), ""),
    "the UK's": ("Age x,Duration 0,Duration 1,Durations 2+\n" + select_rows(WIDE, True), ""),
    "under a header": (",Duration,,\nAttained age,0,1,2+\n" + select_rows(WIDE, True), ""),
}


@pytest.mark.parametrize("layout", SELECT)
def test_a_select_life_has_its_own_rates_and_then_the_ultimate(result, layout):
    text, more = SELECT[layout]
    save(text)
    own = [rate(65, years) for years in range(5)]
    assert result(f"table 't.csv#select=65{more}'").qx[:5].tolist() == approx(own)
    ultimate = result(f"table 't.csv#{more}'").set_index("age").qx
    assert ultimate[65] == approx(0.015)
    price = result(f"price term --table 't.csv#select=65{more}' --age 65 --term 2 --interest 0%")
    assert price.single_premium[0] == approx(own[0] + (1 - own[0]) * own[1])


def test_a_select_table_that_does_not_say_how_it_is_listed_is_warned_of(run):
    save(SELECT["wide, unnamed"][0])
    assert "`t.csv#select=65,ages=attained`" in run("table t.csv#select=65").err
    assert "60 to 79" in run("table t.csv#select=30").err


@pytest.mark.parametrize(
    ("text", "choice", "rates"),
    [
        ("age,qx\n" + rows("{x},{km:.3f}"), "", MEN),
        ("age,a,b\n" + rows("{x},{m},{f}"), "", WOMEN),
        ("age,note,hazard,y\n" + rows("{x},none,{m},{f}"), "", WOMEN),
        ('"region, or area *",age,qx\n' + rows('N,{x},{m}\n"S, far",{x},{f}'), "", WOMEN),
        (BY_SEX["label repeated"], "#widows", WOMEN),
    ],
    ids=range(5),
)
def test_the_last_advice_of_a_refusal_gives_the_table(result, offered, text, choice, rates):
    save(text)
    assert result(f"table {offered(f'table t.csv{choice}')[-1]}").qx.tolist() == approx(rates)


def test_a_studys_select_table_is_by_attained_age(run, result):
    Path("demo/results").mkdir(parents=True)
    save("state,sex,age,qx\nretired,all,60,1\n", "demo/results/life_tables.csv")
    lines = select_rows(LONG, True).splitlines(keepends=True)
    text = "state,sex,age,duration,qx\n" + "".join(f"retired,all,{line}" for line in lines)
    save(text, "demo/results/select_tables.csv")
    line = "price term --table demo#select=65 --age 65 --term 2 --interest 0%"
    assert result(line).single_premium[0] == approx(1 - (1 - rate(65, 0)) * (1 - rate(65, 1)))
    assert "Warning" not in run(line).err
