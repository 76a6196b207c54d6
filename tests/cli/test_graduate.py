import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

COLUMNS = ("--events", "deaths", "--exposure", "death_exposure", "--initial")
MEN = ("--sex", "male", "--year", "1390-1392")
SMALL = "age,deaths,exposure\n40,10,1000\n41,20,1000\n42,40,1000\n44,160,1000\n"


def table(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


@pytest.fixture
def sso(cli, reference):
    path = reference / "sso_experience_1390_1393.csv"
    return lambda *options: cli("graduate", path, *COLUMNS, *options)


@pytest.fixture
def on(cli, tmp_path):
    def call(text, *options):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return cli("graduate", tmp_path / "data.csv", *options)

    return call


def test_it_prints_q_at_the_ages_as_labelled_and_fills_a_gap(on):
    rates = table(on(SMALL))
    assert list(rates) == ["age", "crude", "graduated", "lower", "upper"]
    q = -np.expm1(-0.01 * 2.0 ** np.arange(5))
    assert rates.graduated.to_numpy() == pytest.approx(q, rel=1e-6)
    assert rates.crude.tolist() == pytest.approx([*q[:3], np.nan, q[4]], nan_ok=True)


def test_a_closing_line_of_totals_is_not_an_age(on):
    assert on(SMALL + "Total,230,4000\n").out == on(SMALL).out


def test_groups_of_ages_are_not_filled_in(on):
    outcome = on("age,deaths,exposure\n40,10,1000\n45,20,1000\n50,40,1000\n")
    assert table(outcome).age.tolist() == [40, 45, 50]
    assert "step by 5" in outcome.err


def test_the_default_applies_a_jump_and_says_so(sso):
    outcome = sso(*MEN)
    assert "adaptive on 70,405 exits at ages 19-71; break at 61;" in outcome.err
    assert outcome.out == sso(*MEN, "--break-at", 61).out


def test_a_setting_of_the_p_spline_alone_still_chooses_it(sso):
    named = sso(*MEN, "--method", "pspline", "--smoothing", "bic")
    assert table(sso(*MEN, "--smoothing", "bic")).equals(table(named))


def test_a_year_counts_for_its_weight(on):
    rows = [f"{y},{age},{d},1000" for y, d in ((2019, 10), (2020, 20)) for age in range(60, 65)]
    text = "\n".join(["year,age,deaths,exposure", *rows])
    rates = table(on(text, "--weight", "2020=25%"))
    assert rates.graduated.to_numpy() == pytest.approx(-np.expm1(-15 / 1250), rel=1e-5)
    for weight, said in (("2021=1", "2019-2020"), ("2020=25", "of 2020"), ("2020", "Write it")):
        refused = on(text, "--weight", weight)
        assert (refused.status, said in refused.err) == (2, True), refused.err
    assert "held out" in on(text, "--weight", "2020=0.5", "--hold-out", 2020).err


def test_a_jump_is_named_with_the_option_that_allows_for_it(sso):
    assert "add --break-at 61" in sso(*MEN, "--method", "pspline").err
    outcome = sso(*MEN, "--break-at", 61)
    assert "jump" not in outcome.err
    assert "pooled: years 1390-1392" in outcome.err
    at_60 = table(outcome).set_index("age").loc[60]
    assert at_60.crude == pytest.approx(0.0136, abs=5e-5)
    assert at_60.graduated == pytest.approx(at_60.crude, rel=0.05)


@pytest.mark.parametrize("show", ["rates", "crude", "surface", "comparison"])
def test_a_total_is_never_added_to_its_parts(sso, show):
    outcome = sso("--show", show)
    assert (outcome.status, outcome.out) == (2, "")
    assert "`sex` = 'all' is a total" in outcome.err
    assert "--sex" in outcome.err


def test_a_group_is_graduated_as_it_would_be_alone(sso):
    together = table(sso("--by", "sex", "--break-at", 61))
    assert together.sex.unique().tolist() == ["male", "female", "all"]
    women = together[together.sex == "female"].graduated.to_numpy()
    for choice in (("--sex", "F"), ("--sex", "زن"), ("--sex", "خانم"), ("--where", "Sex=female")):
        assert table(sso(*choice)).graduated.to_numpy() == pytest.approx(women)


def test_a_label_is_one_group_however_it_is_typed(on):
    rows = zip(SMALL.splitlines(), ["sex", "Male", "male.", "M", "مرد"], strict=True)
    text = "\n".join(map(",".join, rows))
    assert table(on(text, "--by", "sex")).sex.tolist() == ["Male"] * 5
    assert on(text, "--sex", "male").out == on(SMALL).out
    assert "line 4: `sex` is empty" in on(text.replace(",M\n", ",\n"), "--sex", "male").err


@pytest.mark.parametrize(
    ("word", "deaths"), [("آقا", 10), ("خانم", 30), ("mard", 10), ("همه", 40), ("جمع", 40)]
)
@pytest.mark.parametrize("total", ["", "Total,40,40,2000\n"])
def test_graduate_and_table_take_the_same_words_for_a_sex(on, cli, tmp_path, word, deaths, total):
    text = f"sex,age,deaths,exposure\nM,40,10,1000\nزن,40,30,1000\n{total}"
    assert table(on(text, "--sex", word, "--show", "crude")).events.tolist() == [deaths]
    built = table(cli("table", tmp_path / "data.csv", "--sex", word, "--closure", "none"))
    assert built.mx[0] == pytest.approx(deaths / (2000 if deaths == 40 else 1000))


def test_one_thin_group_does_not_stop_the_others(on):
    rows = [f"{line},=big" for line in SMALL.splitlines()[1:]]
    outcome = on("\n".join(["age,deaths,exposure,fund", *rows, "40,0,5,small"]), "--by", "fund")
    assert set(table(outcome).fund) == {"'=big"}
    assert "not graduated: fund=small: Too few" in outcome.err


def test_an_exported_exposure_table_needs_only_its_decrement(cli, cases):
    path = cases / "timeline" / "expected_birthday.csv"
    assert "Select one `decrement`" in cli("graduate", path).err
    options = ("--where", "decrement=death", "--show", "crude", "--crude", "balducci")
    crude, deaths = (
        table(cli("graduate", path, *options)),
        pd.read_csv(path).query("decrement == 'death'"),
    )
    for column in ("events", "central_exposure", "initial_exposure"):
        assert crude[column].sum() == pytest.approx(deaths[column].sum())


def test_known_shares_scale_the_exposure(sso):
    newest = ("--sex", "all", "--year", 1393)
    raw, scaled = (table(sso(*newest, *known)).crude for known in ([], ["--known", "1393=80%"]))
    assert scaled.to_numpy() == pytest.approx(raw / 0.8)


@pytest.mark.parametrize(
    ("options", "column", "rows"),
    [
        (["--show", "detail", "--extend", "15-80"], "extrapolated", 66),
        (["--show", "summary", "--dimension", 5, "--monotone", "rising"], "edf", 1),
        (["--show", "tests", "--method", "whittaker", "--smoothing", "1e3"], "meaning", 10),
        (["--show", "deviations", "--no-pool", "--ages", "30-59"], "z_squared", 30),
        (["--show", "parameters", "--method", "GM(1,3)"], "standard_error", 4),
        (["--show", "parameters", "--method", "brass", "--table", "TD 88-90"], "estimate", 2),
        (["--show", "crude", "--by", "year", "--crude", "distributed"], "crude_upper", 159),
        (["--show", "ae", "--table", "TD 88-90", "--by", "year", "--band", 50], "credibility", 6),
        (["--show", "surface", "--break-at", 61], "improvement", 159),
        (["--hold-out", 1392], "held_out_deviance", 8),
        (["--method", "pspline,makeham", "--break-at", 61], "aic", 2),
    ],
)
def test_each_view_prints_its_table(sso, options, column, rows):
    printed = table(sso(*MEN, *options))
    assert len(printed) == rows
    assert printed[column].notna().any()


def test_json_and_files_hold_the_same_figures(on, tmp_path):
    plain = on(SMALL)
    assert on(SMALL, "-o", tmp_path / "out.csv").out == ""
    assert (tmp_path / "out.csv").read_text() == plain.out
    records = json.loads(on(SMALL, "--json").out)
    assert records[3]["crude"] is None
    assert [row["upper"] for row in records] == pytest.approx(table(plain).upper.tolist())


def test_the_input_is_never_overwritten(on, tmp_path):
    assert on(SMALL, "-o", tmp_path / "data.csv").status == 2
    assert (tmp_path / "data.csv").read_text() == SMALL
    own = tmp_path / "own.csv"
    own.write_text("age,qx\n")
    assert "this is an input" in on(SMALL, "--show", "ae", "--table", own, "-o", own).err


@pytest.mark.slow
def test_a_chart_draws_each_group(sso, tmp_path):
    assert sso("--by", "sex", "--chart", tmp_path / "rates.svg").status == 0
    drawing = (tmp_path / "rates.svg").read_text()
    assert drawing.count('aria-roledescription="line mark"') == 3
    assert "sex=female" in drawing


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SMALL.replace("41,20", "41,-2"), [], "data.csv, line 3: `deaths` is -2"),
        (SMALL.replace("41,20", "41,"), [], "line 3: `deaths` is empty"),
        (SMALL.replace("41,", "41.5,"), [], "line 3: `age` is 41.5"),
        (SMALL.replace("44,", "old,"), [], "line 5: the age is `old`"),
        (SMALL.replace("20,1000", "20,0"), [], "no exposure at age 41"),
        (
            SMALL.replace("exposure", "initial_exposure"),
            ["--exposure", "initial_exposure"],
            "Add --initial",
        ),
        (SMALL, ["--events", "exits"], "The columns are age, deaths, exposure"),
        (SMALL, ["--events", "exposure"], "three different columns"),
        (SMALL, ["--sex", "male"], "no column `sex`"),
        (SMALL, ["--ages", "70-60"], "--ages is '70-60'"),
        (SMALL, ["--method", "gomperts"], "Did you mean gompertz"),
        (SMALL, ["--method", "makeham", "--break-at", 42], "no setting --break-at"),
        (SMALL, ["--method", "brass"], "needs a standard --table"),
        (SMALL, ["--break-at", 61], "Give one of 41-44"),
        (SMALL, ["--smoothing", "nan"], "--smoothing is nan"),
        (SMALL, ["--level", 95], "--level"),
        (SMALL, ["--extend", 9000], "at most 200"),
        (SMALL, ["--known", "1393=80%"], "no `year` column"),
        (SMALL, ["--table", "TD 88-90"], "--table has no use"),
        (SMALL, ["--band", 5], "--band has no use"),
        (SMALL, ["--chart", "rates.gif"], "rates.gif"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cure(on, text, options, message):
    outcome = on(text, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_year_that_is_not_there_is_refused(sso):
    assert "no chosen row has year 1394" in sso("--sex", "male", "--year", "1393-1394").err


@pytest.mark.slow
def test_the_default_method_reads_a_pipe_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "lifetally", "graduate", "-"]
    done = subprocess.run(command, input=SMALL, capture_output=True, text=True, check=True)
    assert len(done.stdout.splitlines()) == 6
    assert "scipy.special" in done.stderr
    for heavy in ("scipy.optimize", "scipy.stats", "altair", "pyspark"):
        assert heavy not in done.stderr
