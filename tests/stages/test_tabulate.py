import numpy as np
import pandas as pd
import pytest
from tests.tables import truth

from lifetally.dictionary import pipeline
from lifetally.dictionary.soundness import FINDINGS
from lifetally.dictionary.spec import to_csv
from lifetally.dictionary.tables import TABLES
from lifetally.rates import Rates
from lifetally.stages import tabulate as stage
from lifetally.stages.tabulate import check, inputs
from lifetally.stages.working import Working
from lifetally.study import Study
from lifetally.tables import standard_table
from lifetally.terms import CENTRE_OF_AGE_BASIS
from lifetally.user_tables.load import load_table

approx = pytest.approx
AGES = np.arange(20, 91)
NO_EXPOSURE = pd.DataFrame(columns=list(pipeline.EXPOSURE.columns))
NO_RETIREMENTS = pd.DataFrame(columns=list(pipeline.RETIREMENTS.columns))
MEN = ("all", "death", "male")


def study(basis="birthday", **tables):
    return Study.model_validate({"extracts": {"files": "x"}, "age_basis": basis, "tables": tables})


def tabulate(study, rates, exposure, retirements):
    return stage.tabulate(study, rates, exposure, Working(exposure, retirements))


def graduated(m=None, ages=AGES, centre=0.5, years=1e5):
    m = truth.force(ages + centre) if m is None else m
    return Rates(ages, m, centre, np.diag(1 / (m * years)), m * years, np.full(len(ages), years))


def exposure(peak_at=60, fall=0.0):
    """Active men with true deaths and withdrawals, half of whom retire on one birthday."""
    rows = []
    for year in range(1390, 1395):
        for age in range(20, 66):
            retiring = 5000 * (age == peak_at)
            years = 10_000 - retiring
            deaths = years * truth.force(age + 0.5) * (1 - fall) ** (year - 1392)
            exits = {
                "death": deaths,
                "disability": 0,
                "retirement": retiring,
                "withdrawal": years / 50,
            }
            for name, count in exits.items():
                initial = years + count * (1 if name == "retirement" else 0.5)
                rows.append((year, "male", age, "active", name, count, 365 * years, years, initial))
    return pd.DataFrame(rows, columns=list(pipeline.EXPOSURE.columns))


def test_no_table_bears_the_studys_name_since_renaming_does_not_make_them_again():
    named = study().model_copy(update={"name": "Draft"})
    tables = tabulate(named, {MEN: graduated()}, NO_EXPOSURE, NO_RETIREMENTS).life_tables
    assert [table.name for table in tables.values()] == ["The table of all lives (male)"]


@pytest.fixture(scope="module")
def made():
    retirements = pd.DataFrame(
        [(1390, "male", 60, 30, 6), (1391, "male", 60, 20, 3), (1391, "female", 55, 20, 1)],
        columns=list(pipeline.RETIREMENTS.columns),
    )
    rates = {MEN: graduated(), ("disabled", "death", "male"): graduated(3 * truth.force(AGES) / 2)}
    return tabulate(study(improvement="1%", cohorts=[1352]), rates, exposure(), retirements)


def test_life_expectancy_is_the_truth_of_all_states_together(made):
    quoted = made.frames["life_expectancy"].set_index("age")
    for age in (20, 60):
        assert quoted.ex[age] == approx(truth.expectancy(age), abs=0.05)
        assert quoted.ex_lower[age] < quoted.ex[age] < quoted.ex_upper[age]
    assert quoted.standard_ex[60] == approx(18.336 + 0.5, abs=0.001)
    assert quoted.extrapolated_from[60] == 91
    beyond = truth.survival(60, 31) * truth.expectancy(91) / truth.expectancy(60)
    assert quoted.share_extrapolated[60] == approx(beyond, abs=0.002)
    assert set(made.life_tables) == {("all", "male"), ("disabled", "male")}
    assert made.warnings == []


def test_every_closure_is_compared_with_the_chosen_one(made):
    closures = made.frames["closures"].set_index("closure")
    years = np.arange(70)
    assert closures.annuity["kannisto"] == approx(
        truth.survival(60, years) @ 1.1**-years, rel=0.001
    )
    assert closures.index[closures.chosen].tolist() == ["kannisto"]
    assert (closures.ex_change != 0).sum() == 3


def test_a_crossing_is_found_where_it_was_planted():
    m = -np.log1p(-standard_table("TD 88-90").qx[AGES]) * np.exp((AGES - 55.5) / 100)
    frames = tabulate(study(), {MEN: graduated(m)}, NO_EXPOSURE, NO_RETIREMENTS).frames
    crossing = frames["crossings"].iloc[0]
    assert (crossing.age, crossing.becomes) == (approx(55.5, abs=0.05), "higher")


def test_the_cohort_table_improves_from_the_middle_of_the_study(made):
    cohort = made.frames["cohort_tables"].set_index("age")
    assert cohort.index[0] == 40
    assert cohort.qx[70] == approx((1 - truth.survival(70, 1)) * 0.99**30, rel=0.001)


def test_a_fitted_improvement_is_the_planted_one_and_is_warned_of():
    found = tabulate(
        study(improvement="fitted"), {MEN: graduated()}, exposure(fall=0.02), NO_RETIREMENTS
    )
    assert found.frames["improvement"].improvement.to_numpy() == approx(0.02)
    assert "trend" in found.warnings[0]


@pytest.mark.parametrize(
    ("version", "basis", "label"),
    [*(("0.2.0", basis, 60) for basis in CENTRE_OF_AGE_BASIS), ("0.1.0", "policy", 59)],
)
def test_a_peak_of_retirements_is_kept_whole_at_its_birthday(version, basis, label):
    frames = tabulate(study(basis).as_in(version), {}, exposure(label), NO_RETIREMENTS).frames
    men = frames["service_table"].query("sex == 'male'").set_index("age")
    assert men.independent_retirement.loc[59:61].tolist() == approx([0, 0.5, 0])
    assert men.independent_withdrawal.to_numpy() == approx(1 - np.exp(-0.02))


def test_the_service_table_takes_graduated_rates_where_there_are_any():
    rates = {("active", "disability", "male"): graduated(np.full(10, 0.004), np.arange(30, 40))}
    frames = tabulate(study(), rates, exposure(), NO_RETIREMENTS).frames
    men = frames["service_table"].query("sex == 'male'").set_index("age")
    assert men.independent_disability[[29, 30, 40]].tolist() == approx([0, 1 - np.exp(-0.004), 0])


def test_working_life_is_the_integral_of_staying(made):
    ahead = made.frames["working_life"].query("sex == 'male'").set_index("age").loc[30]
    times = np.arange(0.005, 36, 0.01)
    staying = truth.survival(30, times) * 0.5 ** np.clip(times - 30, 0, 1)
    assert ahead.without_withdrawal == approx(staying.sum() / 100, abs=0.01)
    assert ahead.working_life == approx(staying @ np.exp(-0.02 * times) / 100, abs=0.01)
    ends = ["death", "disability", "retirement", "withdrawal", "still_active"]
    assert ahead[ends].sum() == approx(1)


def test_retirements_are_shared_out_by_age_and_service(made):
    ages = made.frames["retirement_ages"].query("sex == 'all'")
    service = made.frames["retirement_service"].query("sex == 'male'")
    assert ages.cumulative_share.tolist() == approx([0.1, 1])
    assert service.share.tolist() == approx([1 / 3, 2 / 3])


@pytest.mark.parametrize("centre", CENTRE_OF_AGE_BASIS.values())
def test_a_closure_is_not_fitted_across_a_break(centre):
    ages = np.arange(20, 72)
    rates = graduated(truth.force(ages + centre) * np.where(ages >= 61, 1.6, 1), ages, centre)
    table = tabulate(study(), {MEN: rates}, NO_EXPOSURE, NO_RETIREMENTS).life_tables["all", "male"]
    assert table.mx[table.position(75)] == approx(1.6 * truth.force(75.5), rel=0.025)


def test_thin_old_ages_give_way_to_the_closure():
    events = np.where(AGES > 80, 0.5, 100)
    m = np.where(AGES > 85, 30, truth.force(AGES + 0.5))
    rates = Rates(AGES, m, events=events, exposure=events / m)
    quoted = tabulate(study(), {MEN: rates}, NO_EXPOSURE, NO_RETIREMENTS).frames["life_expectancy"]
    assert quoted.extrapolated_from.tolist() == [81, 81]


def test_the_studys_own_closure_and_standards_are_used():
    settings = study(closure="coale-kisker", fit_ages=[70, 80], standard_female=954)
    found = tabulate(
        settings, {("all", "death", "female"): graduated()}, NO_EXPOSURE, NO_RETIREMENTS
    )
    table = found.life_tables["all", "female"]
    assert table.qx[table.position(110)] == approx(1 - np.exp(-0.8))
    assert table.ages[table.extrapolated][0] == 81
    assert set(found.frames["comparison"].standard) == {"TV 88-90"}


def test_rates_that_no_law_fits_blend_into_the_standard_with_a_warning():
    rates = {MEN: graduated(np.linspace(0.02, 0.01, len(AGES)))}
    found = tabulate(study(), rates, NO_EXPOSURE, NO_RETIREMENTS)
    assert "closed by `standard`" in found.warnings[0]
    assert found.life_tables["all", "male"].closed


def test_a_study_with_nothing_to_graduate_still_has_every_table():
    found = tabulate(study(), {}, NO_EXPOSURE, NO_RETIREMENTS)
    assert {name: list(frame) for name, frame in found.frames.items()} == {
        table.name: list(table.columns) for table in (*TABLES, FINDINGS)
    }
    assert "no life table" in found.warnings[0]


def test_a_studys_result_loads_as_the_table_that_was_made(made, tmp_path):
    (tmp_path / "demo" / "results").mkdir(parents=True)
    (tmp_path / "demo/results/life_tables.csv").write_text(to_csv(made.frames["life_tables"]))
    for name, state in (("demo", "all"), ("demo#state=disabled,sex=men", "disabled")):
        loaded, table = load_table(name, tmp_path), made.life_tables[state, "male"]
        assert loaded.ex == approx(table.ex)
        assert loaded.extrapolated.tolist() == table.extrapolated.tolist()


def test_all_mistakes_in_the_section_are_named_before_the_run(tmp_path):
    settings = study(
        standard="TD 88-91", standard_female="hers.csv", improvement="0.01", cohorts=[1980]
    )
    problems = check(settings.at(tmp_path / "study.toml"))
    for problem, key in zip(
        problems, ["standard", "standard_female", "improvement", "cohorts"], strict=True
    ):
        assert f"study.toml: `tables.{key}`" in problem


def test_a_users_standard_table_is_an_input(tmp_path):
    (tmp_path / "iran.csv").write_text("age,men\n60,0.5\n61,1\n")
    settings = study(standard="iran.csv#men").at(tmp_path / "study.toml")
    assert check(settings) == []
    assert inputs(settings) == [tmp_path / "iran.csv"]


@pytest.mark.parametrize("basis", CENTRE_OF_AGE_BASIS)
@pytest.mark.filterwarnings("error")
def test_nineteen_lives_give_a_sound_service_table_and_no_life_table(cases, basis):
    cells = pd.read_csv(cases / "timeline" / f"expected_{basis}.csv")
    found = tabulate(study(basis, improvement="fitted"), {}, cells, NO_RETIREMENTS)
    service = found.frames["service_table"].drop(columns="sex")
    assert len(service)
    assert (np.isfinite(service) & (service >= 0)).all(axis=None)
    assert found.life_tables == {}
