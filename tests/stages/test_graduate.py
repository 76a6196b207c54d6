import tomllib

import numpy as np
import pandas as pd
import pytest
from tests.graduation.truths import AGES, EXPOSURE, gompertz

from lifetally.calendars import Period
from lifetally.dictionary.graduation import TABLES
from lifetally.dictionary.pipeline import DELAYS
from lifetally.stages.graduate import SERIES, check, graduate, inputs
from lifetally.study import Study

YEARS = [1390, 1391, 1392, 1393]
LAG_SHARES = [0.75, 0.2, 0.05, 0]
NO_DELAYS = pd.DataFrame(columns=list(DELAYS.columns))
# State, decrement and sex, with the multiple of a Gompertz force and of the exposure.
TRUTH = {
    ("active", "death", "male"): (1.2, 10),
    ("active", "death", "female"): (0.7, 3),
    ("retired", "death", "male"): (1.5, 1),
    ("retired", "death", "female"): (1, 1e-5),
    ("active", "withdrawal", "male"): (3, 10),
}
MEN = ("active", "death", "male")


def study(text="", **extracts):
    settings = {"extracts": {"files": "extracts/{year}/*", **extracts}, **tomllib.loads(text)}
    return Study.model_validate(settings)


@pytest.fixture(scope="module")
def tables():
    """Simulated exposure and delays, with a quarter of deaths reported late."""
    rng, cells, delays = np.random.default_rng(1), [], []
    for (state, decrement, sex), (level, scale) in TRUTH.items():
        for year in YEARS:
            labels = {"year": year, "sex": sex, "state": state, "decrement": decrement}
            exposure = scale * EXPOSURE
            shares = LAG_SHARES[: 1394 - year] if decrement == "death" else [1]
            by_lag = rng.poisson(np.outer(shares, exposure * level * gompertz(AGES + 0.5)))
            events = by_lag.sum(axis=0)
            amounts = {"central_exposure": exposure, "initial_exposure": exposure + events / 2}
            cells.append(pd.DataFrame({**labels, "age": AGES, "events": events, **amounts}))
            if decrement == "death":
                delays += [{**labels, "lag": k, "events": n.sum()} for k, n in enumerate(by_lag)]
    return pd.concat(cells), pd.DataFrame(delays)


@pytest.fixture(scope="module")
def default(tables):
    return graduate(study(), *tables, YEARS)


def of(result, table, key=MEN):
    frame = result.frames[table]
    return frame[(frame[["state", "decrement", "sex"]] == key).all(axis=1)]


def level(rates):
    return (rates.exposure @ rates.m) / (rates.exposure @ gompertz(rates.ages + 0.5))


def test_every_table_has_its_columns_and_every_series_its_row(default):
    assert {name: list(frame) for name, frame in default.frames.items()} == {
        table.name: list(table.columns) for table in TABLES
    }
    rows = default.frames["graduations"].set_index(["state", "decrement", "sex"])
    assert list(rows.index) == list(SERIES)
    assert set(default.rates) == set(rows.index[rows.verdict != "refused"])


def test_true_rates_come_back_with_the_newest_year_in_use(default):
    for key in (MEN, ("active", "death", "female"), ("retired", "death", "male")):
        assert level(default.rates[key]) == pytest.approx(TRUTH[key][0], rel=0.015)
    assert of(default, "graduations").years.item() == "1390-1393"


@pytest.mark.slow
def test_the_adjustment_removes_the_newest_years_bias(tables, default):
    shares = default.frames["late_shares"].share_known
    assert shares.tolist() == pytest.approx([0.75, 0.95, 1, 1], abs=0.005)
    newest = of(default, "ae_by_year").iloc[-1]
    assert [newest.ae, newest.ae_unadjusted] == pytest.approx([1, 0.75], abs=0.012)
    for setting, truth in (("true", 1.2), ("false", 0.9)):
        alone = study(f"[graduation]\nyears = [1393]\nlate_reports = {setting}")
        assert level(graduate(alone, *tables, YEARS).rates[MEN]) == pytest.approx(truth, rel=0.015)


def test_totals_are_the_sums_of_their_parts(tables, default):
    deaths = tables[0].query("decrement == 'death'")
    assert default.rates["all", "death", "all"].events.sum() == deaths.events.sum()
    women = deaths.query("sex == 'female'").events.sum()
    assert default.rates["all", "death", "female"].events.sum() == women


def test_a_thin_series_is_refused_by_name_and_keeps_its_crude_rates(default):
    thin = ("retired", "death", "female")
    assert thin not in default.rates
    assert len(of(default, "pooled_rates", thin)) == len(AGES)
    assert [w for w in default.warnings if "death of retired women" in w and "min_events" in w]


def test_withdrawals_leave_out_the_newest_extract(default):
    key = ("active", "withdrawal", "male")
    assert of(default, "ae_by_year", key).used.tolist() == [True, True, True, False]


def test_settings_reach_the_series_that_they_name(tables):
    text = """
        age_basis = "calendar"
        [graduation]
        leave_out = [1393, 1399]
        breaks = [50]
        [[graduation.series]]
        sex = "male"
        method = "gompertz"
        [[graduation.series]]
        sex = "male"
        state = "active"
        decrement = "death"
        ages = [30, 60]
        [[graduation.series]]
        state = "retired"
        sex = "female"
        method = "credibility"
        table = "TD 88-90"
    """
    result = graduate(study(text), *tables, YEARS)
    men = of(result, "graduations").iloc[0]
    assert men[["method", "years", "first_age", "last_age"]].tolist() == [
        "gompertz",
        "1390-1392",
        30,
        60,
    ]
    assert of(result, "graduation_parameters").parameter.tolist() == ["B", "c"]
    assert of(result, "graduations", ("active", "death", "female")).breaks.item() == "50"
    assert result.rates["retired", "death", "female"].centre == 0
    assert "no exposure: 1399" in result.warnings[0]


def test_a_jump_is_applied_or_else_named_with_its_setting(tables):
    exposure = tables[0].query("sex == 'male' and decrement == 'death'")
    exposure = exposure.assign(events=exposure.events * np.where(exposure.age >= 61, 2, 1))
    found = of(graduate(study(), exposure, tables[1], YEARS), "graduations").iloc[0]
    assert (found.method, found.breaks, found.remarks) == ("adaptive", "61", "")
    result = graduate(study("[graduation]\nbreaks = []"), exposure, tables[1], YEARS)
    assert of(result, "graduations").suggested_break.item() == 61
    assert any("`breaks = [61]`" in warning for warning in result.warnings)


def test_one_extract_is_too_few_to_tell_and_a_history_file_has_no_lags(tables):
    exposure, delays = (table.query("year == 1393 and state == 'retired'") for table in tables)
    single = graduate(study(), exposure, delays, [1393])
    assert "Too few extracts" in single.warnings[0]
    assert single.frames["late_shares"].empty
    history = graduate(study(covers=["1393/01/01", "1393/12/29"]), exposure, delays, [1393])
    assert history.frames["late_triangle"].empty
    assert not any("extracts" in warning for warning in history.warnings)


@pytest.mark.parametrize("rows", [None, 0])
def test_a_tiny_or_empty_study_runs_to_the_end(cases, rows):
    exposure = pd.read_csv(cases / "timeline" / "expected_birthday.csv")[:rows]
    result = graduate(study(), exposure, NO_DELAYS, [1402, 1403, 1404])
    assert not result.rates
    assert set(result.frames) == {table.name for table in TABLES}
    assert result.warnings[0].startswith("Not graduated")


@pytest.mark.slow
def test_the_order_of_rows_changes_nothing(tables, default):
    shuffled = graduate(study(), *(table.sample(frac=1, random_state=1) for table in tables), YEARS)
    for name, frame in default.frames.items():
        pd.testing.assert_frame_equal(frame, shuffled.frames[name], check_exact=True)


def test_all_mistakes_are_found_before_the_run(tmp_path):
    text = """
        [graduation]
        smoothing = "best"
        [[graduation.series]]
        sex = "male"
        method = "gomperts"
        [[graduation.series]]
        sex = "female"
        method = "brass"
        table = "missing.csv"
        [[graduation.series]]
        state = "retired"
        decrement = "disability"
    """
    problems = "\n".join(check(study(text).at(tmp_path / "study.toml")))
    for expected in (
        "`smoothing` is 'best'",
        "mean gompertz?",
        "missing.csv",
        "entry 3 matches no",
    ):
        assert problems.count(expected) >= 1
    assert check(study()) == []


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("own.csv", "own.csv"),
        ("own.csv#sex=male", "own.csv"),
        ("own.xlsx!Men", "own.xlsx"),
        ("earlier#sex=male", "earlier/results/life_tables.csv"),
    ],
)
def test_a_users_table_is_an_input(tmp_path, name, file):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).touch()
    own = study(f'[graduation]\nmethod = "brass"\ntable = "{name}"').at(tmp_path / "study.toml")
    assert inputs(own) == [tmp_path / file]
    assert inputs(study()) == []


def only_men(tables):
    return tables[0].query("state == 'active' and sex == 'male' and decrement == 'death'")


def test_an_epidemic_year_counts_for_its_weight(tables):
    men = only_men(tables).query("year < 1392")
    men = men.assign(events=men.events * np.where(men.year == 1391, 2, 1))
    result = graduate(study("[graduation]\nweights = { 1391 = 0.25 }"), men, NO_DELAYS, YEARS)
    assert level(result.rates[MEN]) == pytest.approx(1.2 * (1 + 0.25 * 2) / 1.25, rel=0.015)
    years = of(result, "ae_by_year")
    assert years.year_weight.tolist() == [1, 0.25]
    assert years.ae.tolist() == pytest.approx([1 / 1.2, 2 / 1.2], rel=0.015)
    # A fifth of the way from day 182.5 of 1390 to day 183 of the leap year 1391 is day 255.6.
    assert of(result, "graduations").applies_at.item() == "1390/09/10"
    assert result.rates[MEN].year == pytest.approx(1390.2, abs=0.001)


def test_a_weight_of_zero_leaves_the_year_out(tables):
    none, out = (
        graduate(study(f"[graduation]\n{text}"), only_men(tables), tables[1], YEARS).frames
        for text in ("weights = { 1391 = 0 }", "leave_out = [1391]")
    )
    for name, frame in out.items():
        pd.testing.assert_frame_equal(none[name], frame)


def test_the_rates_of_a_fiscal_year_apply_at_its_middle(tables):
    men, periods = only_men(tables).query("year == 1393"), {1393: Period(13930701, 13940631)}
    result = graduate(study(), men, NO_DELAYS, [1393], periods=periods)
    # 179 days to the end of 1393, and three and a half more.
    assert of(result, "graduations").applies_at.item() == "1394/01/04"


def test_uncertain_late_shares_widen_the_level_and_a_release_of_0_1_keeps_its_methods(tables):
    named = study('[graduation]\nmethod = "pspline"')
    now, then = (
        graduate(each, only_men(tables), tables[1], YEARS).rates[MEN]
        for each in (named, study().as_in("0.1.0"))
    )
    np.testing.assert_array_equal(now.m, then.m)
    added = now.log_covariance - then.log_covariance
    assert added.min() == pytest.approx(added.max())
    assert added.min() > 0
