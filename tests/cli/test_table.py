import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from tests.tables import truth

approx = pytest.approx
FIXED = ["age", "qx", "lx", "dx", "Lx", "Tx", "ex", "mx"]
SMALL = "age,qx\n60,0.1\n61,0.5\n62,1\n"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """The command on a file with this text, or on a table of this name."""
    monkeypatch.chdir(tmp_path)

    def call(table, *options):
        if "\n" in str(table):
            text, _, choices = table.rpartition("\n")
            Path("t.csv").write_text(text + "\n", encoding="utf-8")
            table = f"t.csv{choices}"
        return cli("table", table, *options)

    return call


@pytest.fixture
def table(run):
    def call(*arguments):
        outcome = run(*arguments)
        assert outcome.status == 0, outcome.err
        return pd.read_csv(io.StringIO(outcome.out))

    return call


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (SMALL, []),
        ("Age;q(x)\n62;1\n61;0,5\n60;0,1\n", []),
        ("سن,احتمال فوت\n۶۰,۰٫۱\n۶۱,۰٫۵\n۶۲+,۱\n", []),
        ("x,lx\n60,1000\n61,900\n62,450\n63,0\n64,0\n", []),
        ("age,q per 1000\n60,100\n61,500\n62,1000\n", []),
        ("age,qx (%)\n60,10\n61,50\n62,100\n", []),
        ("age,1000qx\n60,100\n61,500\n62,1000\n", []),
        ("age,qx\n60,100\n61,500\n62,1000\n#per=1000", []),
        ("age,qx\n59,\n60,0.1\n61,0.5\n62,1\n63,\n", []),
        ("age,a,b\n60,9,20\n61,8,18\n62,7,9\n63,6,0\n#b", []),
        ("age,qx_male,qx_female\n60,0.1,0.2\n61,0.5,0.2\n62,1,1\n", ["--sex", "male"]),
        ("sex,age,qx\nM,60,0.1\nM,61,0.5\nM,62,1\nF,60,0.2\nF,61,1\n", ["--sex", "men"]),
        ("age,d,n\n60,1,10\n61,4,8\n62,3,3\n", ["--events", "d", "--exposure", "n", "--initial"]),
    ],
)
def test_one_table_is_the_same_however_it_is_written(table, text, options):
    frame = table(text, *options)
    assert list(frame)[:8] == FIXED
    assert frame.age.tolist() == [60, 61, 62]
    assert frame.ex.tolist() == approx([1.85, 1, 0.5])


def test_a_life_expectancy_from_active_members_alone_comes_with_a_caution(cli, reference):
    options = "--sex male --year 1390-1392 --events deaths --exposure death_exposure --initial"
    more = "--age-basis calendar --fit-ages 62-71"
    said = cli("table", reference / "sso_experience_1390_1393.csv", *f"{options} {more}".split())
    assert "9.74 years, which no known population has" in " ".join(said.err.split())
    assert "active members alone" in " ".join(said.err.split())
    assert "Warning" not in cli("table", reference / "oil_fund_life_table.csv").err


def test_a_graduation_is_closed_marked_and_moved_to_exact_ages(run, table):
    ages = np.arange(30, 96)
    q = 1 - np.exp(-truth.force(ages))
    text = pd.DataFrame({"age": ages, "crude": 0.5, "graduated": q, "lower": 0, "upper": 1}).to_csv(
        index=False
    )
    frame = table(text).set_index("age")
    assert frame.qx[ages].to_numpy() == approx(q)
    assert frame.index[frame.extrapolated].tolist() == list(range(96, 121))
    assert "extrapolated" in run(text).err
    assert table(text, "--age-basis", "calendar").ex[0] == approx(truth.expectancy(30), abs=0.02)
    assert table(text, "--closure", "none").ex.isna().all()


def test_rates_that_no_law_fits_are_held_level_with_a_warning(run, table):
    text = "age,mx\n20,0.01\n21,0.01\n22,0.01\n"
    assert table(text).ex.tolist() == approx([100] * 3)
    assert "last rate is used" in run(text).err
    assert run(text, "--closure", "kannisto").status == 2


def test_english_deaths_and_exposures_give_the_recomputed_expectation(table, public):
    frame = table(public / "ew_male_deaths_exposures.csv", "--year", 2011, "--fit-ages", "70-85")
    assert frame.ex[65] == approx(18.56, abs=0.005)


def test_years_and_sexes_of_deaths_are_pooled_and_a_total_is_not_added(table):
    text = "year,sex,age,deaths,exposure\n1,male,60,1,10\n2,male,60,5,30\n1,female,60,0,20\n"
    assert table(text).mx[0] == approx(0.1)
    assert table(text, "--sex", "male").mx[0] == approx(0.15)
    assert table(text + "1,all,60,1,30\n").mx[0] == approx(1 / 30)


@pytest.mark.parametrize(
    "text",
    [
        "age,mx\n20,0.01\n25,0.01\n30,0.01\n",
        "Age group,deaths,population\n20-24,1,100\n25 – 29,2,200\n30 and over,3,300\nTotal,6,600\n",
        "age,deaths_1390,deaths_1391,population_1390\n30,2,4,300\n20,0,2,100\n25,2,2,200\n",
        "age,qx\n20,0.048770575499\n25,0.048770575499\n30+,1\n",
        "age,lx,ex\n20,1000,100\n25,951.229425,100\n30,904.837418,100\n",
    ],
)
def test_grouped_ages_give_an_abridged_table(table, text):
    frame = table(text)
    assert list(frame)[:8] == FIXED
    assert frame.ex.tolist() == approx([100] * 3)
    assert table(text, "--single-ages").mx.to_numpy() == approx(0.01)


def test_tehran_and_austria_come_out_in_one_command(run, table, reference, public):
    tehran = reference / "tehran_men_1369_1371.csv"
    assert table(tehran, "--separation", "midpoint", "--infant", 0.13).ex[0] == approx(
        65.203, abs=5e-4
    )
    assert "ages 5, 10, 85" in run(tehran).err
    assert table(public / "austria_males_1992_abridged.csv").ex[0] == approx(72.889, abs=5e-4)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.xml"])
def test_what_is_written_is_read_back(run, table, name):
    assert run("TD 88-90", "--age", 40, "-o", name).out == ""
    assert table(name).curtate_ex[0] == approx(34.765, abs=5e-4)


def test_an_expanded_table_keeps_its_infant_and_open_years_through_a_file(run, table, reference):
    tehran = reference / "tehran_men_1369_1371.csv"
    run(tehran, "--single-ages", "-o", "out.csv")
    assert table("out.csv").ex.tolist() == approx(table(tehran, "--single-ages").ex.tolist())


def test_a_name_stays_text_in_a_workbook(run):
    run("TD 88-90", "-o", "=1+1.csv")
    run("=1+1.csv", "-o", "out.xlsx")
    cell = openpyxl.load_workbook("out.xlsx")["notes"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1.csv", "s")


def test_a_comparison_gives_its_crossings_as_json(run):
    Path("other.csv").write_text("age,qx\n60,0.2\n61,0.2\n62,1\n")
    answer = json.loads(run(SMALL, "--compare", "other.csv", "--json").out)
    assert answer["crossings"] == [
        {"age": approx(60.25), "becomes": "higher", "extrapolated": False}
    ]
    assert answer["rows"][0]["ratio"] == approx(0.5)


def test_json_has_null_and_never_nan(run):
    assert json.loads(run("TD 88-90", "--abridged", "--json").out)["rows"][-1]["width"] is None
    assert "NaN" not in run("age,qx\n60,0.1\n", "--closure", "none", "--json").out


def test_improvement_makes_a_cohort_table(table):
    Path("fall.csv").write_text("age,improvement\n60,0.1\n61,0.02\n")
    for fall in ("2%", "fall.csv"):
        frame = table(SMALL, "--improvement", fall, "--year", 1400, "--born", 1340)
        assert frame.qx.tolist() == approx([0.1, 0.49, 1])


def test_standard_tables_can_be_searched(table):
    assert table("--search", "td 88").number.tolist() == [32003]


@pytest.mark.slow
def test_a_chart_is_drawn_with_each_line_named(run):
    run("TD 88-90", "--compare", "TV 88-90", "--chart", "c.svg")
    drawn = Path("c.svg").read_text()
    assert ">TV 88-90<" in drawn
    assert "mark-line" in drawn


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("age,qx\n40,0.9\n41,2.85\n", [], "t.csv: At age 41, q is 2.85"),
        ("age,lx\n40,90\n41,95\n", [], "survivors cannot rise"),
        ("age,qx\n40,0.1\n41,0.1\n43,0.1\n", [], "missing age 42"),
        ("age,qx\n40,0.1\n41,0.1\n41,0.2\n", [], "line 4: age 41 is repeated"),
        ("age,qx\n40,0.1\n41,\n42,1\n", [], "At age 41, q is missing"),
        ("age,qx\n40,0.1\n41,high\n", [], "line 3"),
        ("age,qx,lx\n40,0.1,1000\n41,1,990\n", [], "does not agree with the column `lx`"),
        ("age,mx\n0,0.1\n5,0.1\n15,0.1\n20,0.1\n", [], "age 10 seems to be missing"),
        ("age,mx\n0-4,0.1\n10+,0.1\n", [], "misses age 5"),
        ("age,mx\n0-4,0.1\n5-9,0.1\n", [], "is closed"),
        ("age,mx\n0-4,0.1\nold,0.1\n", [], "line 3: the age is `old`"),
        ("age,qx\n20,0.001\n30,0.002\n40,0.003\n", [], "give every age"),
        ("age,deaths,exposure\n40,1,10\n41,1,0\n", [], "At age 41, the exposure is 0"),
        ("age,deaths,exposure\n40,-1,10\n", [], "At age 40, `deaths` is -1"),
        ("age,a,b\n40,1,2\n", [], "t.csv#a"),
        ("sex,age,qx\nm,40,0.1\nm,41,1\nf,40,0.2\nf,41,1\n", [], "#sex=m"),
        ("sex,age,qx\nmale,40,1\n", ["--sex", "female"], "Choose one of: male"),
        ("age,ex\n40,0.9\n41,0.8\n", [], "No column is `qx`"),
        ("qx\n0.1\n", [], "no column `age`"),
        (SMALL + "#region=1", [], "no column `region`"),
        (SMALL, ["--radix", "nan"], "--radix is nan"),
        (SMALL, ["--age", "99"], "no age 99"),
        (SMALL, ["--closure", "kanisto"], "Use kannisto"),
        (SMALL, ["--fit-ages", "85-70"], "--fit-ages is '85-70'"),
        (SMALL, ["--pieces", "30"], "--pieces has no effect"),
        (SMALL, ["--improvement", "1%"], "--born 1360 --year 1400"),
        (SMALL, ["--improvement", "0.01", "--born", "1340", "--year", "1400"], "as in 1.5%"),
        (SMALL, ["-o", "t.csv"], "this is an input"),
        (SMALL, ["-o", "t.pdf"], "cannot write a .pdf"),
        (SMALL, ["--abridged", "-o", "t.xml"], "--single-ages"),
        ("absent.csv", [], "no such file"),
        ("TD 88-90#sex=male", [], "chooses nothing"),
        ("", [], "TABLE is empty"),
        (".", [], "Run the study first"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cure(run, text, options, said):
    outcome = run(text, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_an_age_dropped_for_an_empty_cell_is_named(run):
    assert "empty at age 59" in run("age,qx\n59,\n60,0.1\n61,1\n").err


def test_small_rates_per_1000_are_warned_of(run):
    assert "#per=1000" in run("age,qx\n20,0.11\n21,0.13\n22,0.15\n").err


@pytest.mark.slow
def test_a_standard_table_loads_without_the_heavy_libraries():
    code = (
        "import sys; from lifetally.user_tables.load import load_table; load_table('TD 88-90');"
        "print(*{'pandas', 'scipy', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("age,lx,death,retirement\n60,1000,100,300\n61,600,0,600\n", []),
        ("age,q_death,q_retirement\n60,0.1,0.3\n61,0,1\n", []),
        ("age,death,retirement\n60,0.1,0.3\n61,0,1\n", []),
        (f"age,death,retirement\n60,{1 - 0.6**0.25},{1 - 0.6**0.75}\n61,0,1\n", ["--independent"]),
        (f"age,exposure,deaths,retirements\n60,{400 / -np.log(0.6)},100,300\n", []),
    ],
)
def test_a_service_table_is_the_same_from_counts_or_either_kind_of_rate(table, text, options):
    first = table(text, *options).iloc[0]
    assert [first.q_death, first.q_retirement] == approx([0.1, 0.3])
    assert first.independent_death == approx(1 - 0.6**0.25)


@pytest.mark.parametrize(
    "text",
    [
        "age,from,to,rate\n30,active,inactive,0.1\n30,INACTIVE,Active.,0.3\n",
        "age,from,to,events,exposure\n30,active,inactive,5,50\n30,inactive,active,3,10\n",
    ],
)
def test_moves_between_states_give_the_chance_of_each(table, text):
    assert table(text).inactive.tolist() == approx([0, 0.25 * (1 - np.exp(-0.4))])


@pytest.mark.parametrize(
    "text",
    [
        "policy_id,birth_date,death_date\n1,1280/05/10,1350/05/10\n01,1280/05/10,1350/05/10\n"
        "2,1280/06/01,1352/05/31\n3,,1351/01/01\n",
        "تاریخ تولد;تاریخ وفات\n۱۲۸۰۰۵۱۰;۱۳۵۰۰۵۱۰\n۱۲۸۰۰۶۰۱;۱۳۵۲۰۵۳۱\n",
        "born,died\n29/02/1904,01/03/1974\n14/06/1904,13/06/1976\n",
        "birth_year,age_at_death\n1280,70\n1280,71\n",
    ],
)
def test_death_records_give_a_cohort_table_by_age_last_birthday(run, table, text):
    frame = table(text)
    assert frame[["age", "qx"]].to_numpy().tolist() == [[70, 0.5], [71, 1]]
    assert "not yet extinct" in run(text).err


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("born,died\n01/02/1904,01/03/1974\n", [], "year first"),
        ("born,died\n1904,1974\n", [], "years alone"),
        ("born,died\n1904-02-01,1874-03-01\n", [], "death comes before birth"),
        ("born,died\n1904-02-01,1974-03-01\n#born=1", [], "one of its values"),
        ("born,x2\n1904-02-01,1\n", ["--kind", "cohort"], "no column `death_date`"),
    ],
)
def test_records_that_cannot_be_read_are_refused_without_showing_a_date(run, text, options, said):
    outcome = run(text, *options)
    assert outcome.status == 2
    assert said in outcome.err
    assert "1904" not in outcome.err


def test_spells_that_meet_across_a_months_end_leave_no_gap(table):
    frame = table(
        "policy_id,birth_date,entry_date,status,status_date\n"
        "7,1360/01/01,1390/01/01,withdrawn,1390/08/30\n"
        "07,1360/01/01,1390/09/01,disabled,1391/06/31\n"
        "7,1360/01/01,,closed,1391/12/30\n"
        "7,1360/01/01,1392/01/01,active,\n"
    )
    assert "inactive" not in frame
    assert frame.years_active[:3].tolist() == approx([1, 0.5, 1])
    assert frame.active_to_disabled[1] == approx(2)
    assert frame.disabled_to_active[1] == approx(2)


@pytest.mark.slow
def test_the_danish_register_has_its_published_years(table, studies):
    frame = table(studies / "danish_diabetes" / "register.csv")
    # The register's 10,000 spells each count their first day too.
    assert frame.years_active.sum() == approx(54_273.27 + 10_000 / 365, rel=0.001)
    assert (frame.years_active * frame.active_to_dead).sum() == approx(2503)


def test_pension_cases_close_by_kind_and_duration(table):
    frame = table(
        "kind,start_date,status,status_date\nsurvivors,1390/01/01,closed,1391/06/31\n"
        "Survivors,1390/01/01,open,\nretirement,1391/01/01,open,\n",
        "--observed",
        "1390-1391",
    )
    assert frame[["kind", "duration", "closures", "exposure"]].to_numpy().tolist() == [
        ["retirement", 0, 0, 1],
        ["survivors", 0, 0, 2],
        ["survivors", 1, 1, 1.5],
    ]
