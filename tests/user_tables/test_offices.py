"""Made-up tables, in layouts modelled on those of statistical offices.

Each holds the women's table among others, and must give its e(0), which is summed here as T / l.
"""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

WOMEN, MEN = 0.6, 1
SEXES = (("Male", MEN), ("Female", WOMEN))


def table(level, grouped=False):
    """The cells of each row. Deaths are uniform, and the last age, 100, is open."""
    x = np.arange(101)
    m = level * (0.0002 + 0.00003 * 1.1**x)
    q = np.append((m / (1 + m / 2))[:-1], 1)
    lx = 1e5 * np.cumprod([1, *(1 - q[:-1])])
    starts = np.array([0, 1, *range(5, 101, 5)]) if grouped else x
    died, lived = (np.add.reduceat(column, starts) for column in (lx * q, lx * q / m))
    lx, later = lx[starts], lived[::-1].cumsum()[::-1]
    columns = {
        "x": starts,
        "last": np.append(starts[1:] - 1, 100),
        "m": (died / lived).round(6),
        "q": (died / lx).round(6),
        "q3": (1e3 * died / lx).round(3),
        "q5": (1e5 * died / lx).round(1),
        "l": lx.round().astype(int),
        "L": lived.round().astype(int),
        "e": (later / lx).round(3),
    }
    return [{name: cells[at] for name, cells in columns.items()} for at in range(len(starts))]


def rows(form, ages=("0", "{x}", "100+"), level=WOMEN, grouped=False):
    """A line for each age. `ages` has the labels of the first, the middle ones and the last."""
    return "".join(
        form.format(age=ages[int(row["x"] > 0) + (row["x"] == 100)].format(**row), **row, men=men)
        + "\n"
        for row, men in zip(table(level, grouped), table(MEN, grouped), strict=True)
    )


def by_quantity(form, quantities, ages, grouped=False):
    return "".join(
        rows(form.replace("SEX", sex).replace("WHAT", what).replace("CELL", cell), ages, k, grouped)
        for sex, k in SEXES
        for cell, what in quantities.items()
    )


EUROSTAT = {"m": "DEATHRATE", "q": "PROBDEATH", "l": "SURVIVORS", "L": "PYLIVED", "e": "LIFEXP"}
CODES = ("Y_LT1", "Y{x}", "Y_GE100")
WHO = {
    "m": "nMx - age-specific death rate between ages x and x+n",
    "l": "lx - number of people left alive at age x",
    "L": "nLx - person-years lived between ages x and x+n",
}
CANADA = {
    "q": "Death probability between age x and x+1 (qx)",
    "m": "Margin of error of the death probability (m.e.(qx))",
    "e": "Life expectancy (in years) at age x (ex)",
}
GROUPS = ("&lt;1 year", "{x}-{last} years", "100+ years")
FILES = {
    "Eurostat's TSV": (
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2021 \t2022 \n"
        + by_quantity("A,WHAT,SEX,{age},FR\t: \t{CELL} ep", EUROSTAT, CODES)
        + "A,PROBDEATH,Female,Y_GE85,FR\t1 \t: \n",
        "#FR,sex=female,year=2022",
    ),
    "Eurostat's CSV": (
        "LAST UPDATE,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + by_quantity("14/03/24,WHAT,SEX,{age},DE,2022,{CELL},", EUROSTAT, CODES),
        "#sex=female",
    ),
    "WHO, with years over sexes": (
        ",,2019,2019,2016,2016\nIndicator,Age Group,Male,Female,Male,Female\n"
        + "".join(
            rows(
                f"{what},{{age}}" + f",{{men[{c}]}},{{{c}}}" + f",{{men[{c}]}}" * 2, GROUPS, 0.6, 1
            )
            for c, what in WHO.items()
        ),
        "#sex=female,year=2019",
    ),
    "WHO, with numbered dimensions": (
        "IndicatorCode,Indicator,Period,Dim1,Dim2,FactValueNumeric,Value,DateModified\n"
        + by_quantity("X_CELL1,WHAT,2019,SEX,{age},{CELL},0,2020-12-06", WHO, GROUPS, True),
        "#sex=female",
    ),
    "UN": (
        "LocID,Location,Time,AgeGrp,AgeGrpStart,mx,qx,lx,Lx\n"
        + "".join(
            rows(place + ",2021,{age},{x},{m},{q},{l},{L}", ("0", "{x}-{last}", "100+"), k, True)
            for place, k in (("1,North", MEN), ('2,"South, The"', WOMEN))
        ),
        "#South The",
    ),
    "Statistics Canada": (
        "REF_DATE,GEO,Age group,Sex,Element,VECTOR,VALUE\n"
        + by_quantity(
            "2019/2021,Canada,{age},SEX,WHAT,v{x}SEXCELL,{CELL}",
            CANADA,
            ("0 years", "{x} years", "100 years and over"),
        ),
        "#sex=female,year=2019/2021",
    ),
    "two languages": (
        "Age / Âge,lx,qx,m.e.(qx),Lx\n,number / nombre,probability / probabilité,,number / nombre\n"
        + rows("{age},{l},{q},0.001,{L}", ("0 year / 0 an", "{x} years / {x} ans", "100+")),
        "",
    ),
    "INSEE": (
        "Quotient de mortalité pour 100 000 survivants\nÂge x;Sexe masculin;;Sexe féminin;\n"
        ";Q(x, x+1);E(x);Q(x, x+1);E(x)\n" + rows("{age};{men[q5]};{men[e]};{q5};{e}"),
        "#sex=female",
    ),
    "Destatis": (
        "Sterbetafel;;\n;männlich;männlich;weiblich;weiblich\n"
        + ";Sterbewahrscheinlichkeit [q(x)];Durchschnittliche Lebenserwartung [e(x)]" * 2
        + "\n;;Jahre;;Jahre\n2020/22;;\n"
        + rows("{age} Jahre;{men[q]};{men[e]};{q};{e}").replace(".", ",")
        + "__________\n© 2023\n",
        "#sex=female",
    ),
    "INE, whose rates are per 1,000 and do not say so": (
        "Sexo;Edad;Funciones;Periodo;Total\n"
        + by_quantity(
            "SEX;{age};WHAT;2022;{CELL}",
            {"q3": "Riesgo de muerte", "l": "Supervivientes", "e": "Esperanza de vida"},
            ("0 años", "{x} años", "100 y más años"),
        ).replace(".", ","),
        "#sex=female",
    ),
    "IBGE": (
        "Idades Exatas (X);Probabilidades de Morte Q (X, N) (Por Mil);l ( X );L (X, N)\n"
        + rows("{age};{q3};{l};{L}", ("0", "{x}", "100 ou mais")).replace(".", ","),
        "",
    ),
    "Japan, with weeks and months": (
        "age,nqx,lx,nLx\n"
        + "".join(f"{age},0.0001,99990,1900\n" for age in ("0 week", 1, 2, "2 months", 3, 6))
        + rows("{age},{q},{l},{L}", ("0 year", "{x}", "100-")),
        "",
    ),
    "Persian groups, typed from the right": (
        "گروه سنی,nMx,lx,nLx\n"
        + rows("{age},{m},{l},{L}", ("کمتر از یک سال", "{last}-{x}", "100 و بیشتر"), grouped=True),
        "",
    ),
}
FILES["with tabs"] = (FILES["Statistics Canada"][0].replace(",", "\t"), "#sex=female")


@pytest.mark.parametrize("layout", FILES)
def test_an_offices_layout_gives_its_expectation(result, layout):
    text, choice = FILES[layout]
    Path("t.csv").write_text(text, encoding="utf-8")
    assert result(f"table 't.csv{choice}'").ex[0] == pytest.approx(table(WOMEN)[0]["e"], abs=0.003)


def test_single_ages_that_begin_under_one_are_priced_at_their_own_rates(result):
    Path("t.csv").write_text("age,qx\n" + rows("{age},{q}", ("<1", "{x}", "100+")))
    price = result("price term --table t.csv --age 70 --term 1 --interest 0%")
    assert price.single_premium[0] == pytest.approx(table(WOMEN)[70]["q"])


def test_sheets_are_offered_with_their_titles_and_chosen_by_them(run, result):
    book = openpyxl.Workbook()
    for number, (place, level) in enumerate((("North", MEN), ("South", WOMEN)), 1):
        text = f"Life tables of the {place}\nAge,lx,qx,Lx\n,no.,rate,no.\n"
        sheet = book.create_sheet(f"Table_{number}")
        for line in (text + rows("{x},{l},{q},{L}", level=level)).splitlines():
            sheet.append(line.split(","))
    book.save("t.xlsx")
    assert "`t.xlsx#Table 2`  Life tables of the South" in run("table t.xlsx").err
    assert result("table t.xlsx#South").ex[0] == pytest.approx(table(WOMEN)[0]["e"], abs=0.003)


def test_p_gives_q_and_an_expectation_is_no_table(run, result):
    Path("t.csv").write_text("age,px,ex\n60,0.9,2.1\n61,0.8,1.2\n62,0,0.5\n")
    assert result("table t.csv").qx.tolist() == pytest.approx([0.1, 0.2, 1])
    assert "holds life expectancies" in run("table t.csv#ex").err
