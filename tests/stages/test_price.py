import numpy as np
import pytest

from lifetally.dictionary.pricing import PREMIUMS
from lifetally.rates import Rates
from lifetally.stages.price import check, inputs, price
from lifetally.study import Study
from lifetally.tables import LifeTable, standard_table

TD = standard_table("TD 88-90")


def study_of(folder, tables=None, **pricing):
    settings = {"extracts": {"files": "x/{year}/*"}, "pricing": pricing, "tables": tables or {}}
    return Study.model_validate(settings).at(folder / "study.toml")


def graduated(error):
    """A flat force of 0.01, whose logarithm has this standard error at all ages together."""
    ages = np.arange(20, 80)
    rates = Rates(ages, np.full(60, 0.01), log_covariance=np.full((60, 60), error**2))
    return LifeTable.from_rates(rates, None, name="Ours")


def test_the_standard_premiums_are_the_published_ones(tmp_path):
    priced = price(study_of(tmp_path), {("all", "male"): TD, ("retired", "male"): graduated(0.1)})
    frame = priced.frames["premiums"]
    assert list(frame) == list(PREMIUMS.columns)
    at_40 = frame[(frame.age == 40) & (frame.term == 10)].set_index("product")
    assert at_40.standard_single_premium[["term", "endowment"]].round(2).tolist() == [21.07, 335.84]
    assert (frame.difference_percent == 0).all()
    assert frame.lower.isna().all()
    assert set(frame[frame.term.isna()]["product"]) == {"whole-life", "annuity"}
    assert not priced.warnings


def test_limits_come_from_the_uncertainty_of_the_graduation(tmp_path):
    study = study_of(tmp_path, products=["term"], ages=[40], terms=[1], interest=0, amount=1)
    tables = {("all", "female"): graduated(0.1)}
    frame = price(study, tables).frames["premiums"]
    row = frame.iloc[0]
    expected = -np.expm1(-0.01 * np.exp(np.array([-1.96, 0, 1.96]) * 0.1))
    # The 2.5% quantile of 1,000 draws has a standard error of 0.085 standard deviations.
    assert [row.lower, row.single_premium, row.upper] == pytest.approx(expected, rel=3 * 0.0085)
    assert [row.difference_lower, row.difference_percent, row.difference_upper] == pytest.approx(
        [100 * (premium / TD.qx[40] - 1) for premium in (row.lower, row.single_premium, row.upper)]
    )
    assert (row.table, row.standard, row.interest) == ("Ours", "TD 88-90", "0% a year")
    assert frame.equals(price(study, tables).frames["premiums"])


def test_women_can_have_their_own_standard(tmp_path):
    study = study_of(tmp_path, {"standard_female": "TV 88-90"}, ages=[40])
    frame = price(study, {("all", "male"): TD, ("all", "female"): TD}).frames["premiums"]
    assert dict(zip(frame.sex, frame.standard, strict=True)) == {
        "male": "TD 88-90",
        "female": "TV 88-90",
    }


def test_what_a_table_cannot_price_is_left_out_with_the_cause(tmp_path):
    (tmp_path / "short.csv").write_text("age,qx\n" + "".join(f"{x},0.01\n" for x in range(20, 55)))
    study = study_of(tmp_path, {"standard": "short.csv"}, products=["term"], ages=[18, 40])
    priced = price(study, {("all", "all"): graduated(0.1)})
    frame = priced.frames["premiums"]
    assert frame.difference_percent.isna().tolist() == [False, True]
    assert "2 of 4 premiums are left out. Ours has the ages 20 to 79" in priced.warnings[0]
    assert "1 of 2 premiums are not compared" in priced.warnings[1]
    assert inputs(study) == [tmp_path / "short.csv"]


@pytest.mark.parametrize("tables", [{}, {("all", "all"): LifeTable.from_q([90], [0.5])}])
def test_with_nothing_to_price_the_table_is_empty(tmp_path, tables):
    priced = price(study_of(tmp_path), tables)
    assert priced.frames["premiums"].empty
    assert list(priced.frames["premiums"]) == list(PREMIUMS.columns)
    assert priced.warnings


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"interest": 16}, "Write 16% or 0.16"),
        ({"interest": "10%+-1%"}, "has a spread"),
        ({"ages": list(range(100)), "terms": list(range(1, 50))}, "at most 5,000"),
    ],
)
def test_mistakes_are_found_before_the_run(tmp_path, settings, cause):
    (problem,) = check(study_of(tmp_path, **settings))
    assert "study.toml" in problem
    assert cause in problem


def test_the_defaults_have_no_mistakes(tmp_path):
    assert check(study_of(tmp_path)) == []
