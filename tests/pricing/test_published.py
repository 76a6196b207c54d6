"""Published examples. Each test says whether its figures are printed in the source or recomputed.

A recomputed figure was worked out from the source's data, apart from this package.
"""

import csv

import pytest
from tests.pricing.bases import ILT, STEPS, SULT, TD

from lifetally.pricing import (
    Annuity,
    Endowment,
    Impairment,
    Interest,
    PureEndowment,
    Term,
    WholeLife,
    distribution,
    fuzzy_price,
)

PENSION = Annuity(age=62, defer=3, term=10)


@pytest.mark.parametrize(
    ("age", "premiums"),
    [
        (40, [21.07, 38.93, 4231.98, 5733.26, 335.84, 148.40]),
        (50, [49.36, 84.13, 4081.24, 5395.25, 345.70, 175.73]),
        (60, [102.30, 165.65, 3794.99, 4785.18, 365.69, 226.04]),
    ],
)
def test_td_88_90_premiums_agree_to_the_cent(age, premiums):
    """Recomputed on the basis of Aalaei (2022). The paper prints other endowments, in error."""
    contracts = [
        kind(age=age, term=term, defer=defer, amount=1000)
        for kind, defer in [(Term, 0), (Annuity, 3), (Endowment, 0)]
        for term in (10, 20)
    ]
    assert [round(contract.value(TD, STEPS), 2) for contract in contracts] == premiums


def test_the_misprinted_endowment_is_that_of_five_years():
    """Aalaei (2022) prints 531.33 for a term of ten years."""
    assert round(Endowment(age=40, term=5, amount=1000).value(TD, STEPS), 2) == 531.33


@pytest.mark.parametrize(
    ("age", "beta", "expectancy"), [(40, 7.060, 15.804), (50, 3.556, 14.681), (60, 2.128, 12.475)]
)
def test_beta_follows_from_five_year_relative_survival(age, beta, expectancy):
    """Recomputed from TD 88-90, for the impaired lives of Aalaei (2022)."""
    life = Impairment.from_relative_survival(TD, age, 0.9, years=5)
    assert round(life.beta, 3) == beta
    assert round(life.life_expectancy(TD, age, curtate=True), 3) == expectancy


def test_makeham_at_six_per_cent_gives_the_recomputed_values():
    """Recomputed from the law of the Illustrative Life Table (Bowers and others)."""
    six = Interest.flat(0.06)
    assert round(Annuity(age=65).value(ILT, six), 5) == 9.89693
    assert round(WholeLife(age=30, amount=1000).value(ILT, six), 4) == 102.4835
    assert round(Annuity(age=60, frequency=12).value(ILT, six), 5) == 10.68036
    assert round(Annuity(age=60, frequency=12, method="woolhouse").value(ILT, six), 5) == 10.68702


def computed(column, age, table, interest):
    name, _, term = column.rpartition("_")
    if term.isdigit():
        kind = {"a_due": Annuity, "A_endow": Endowment, "E": PureEndowment}[name]
        return kind(age=age, term=int(term)).value(table, interest)
    if column == "A_second_moment":
        outcomes = distribution(WholeLife(age=age), table, interest)
        return outcomes.variance + outcomes.mean**2
    return {"a_due": Annuity, "A": WholeLife}[column](age=age).value(table, interest)


@pytest.mark.parametrize(
    ("file", "table", "rate", "count"),
    [
        ("soa_sult_5pct.csv", SULT, 0.05, 90),
        ("soa_illustrative_life_table_6pct.csv", ILT, 0.06, 36),
    ],
)
def test_every_price_of_a_teaching_table_is_reproduced(public, file, table, rate, count):
    """As printed in the Society of Actuaries' tables, each to its last digit."""
    printed, ours = {}, {}
    for row in csv.DictReader((public / file).read_text().splitlines()):
        for column in list(row)[3:]:
            name, scale = column.removesuffix("_1000"), 1000 if column.endswith("_1000") else 1
            value = scale * computed(name, int(row["age"]), table, Interest.flat(rate))
            printed[row["age"], column] = row[column]
            ours[row["age"], column] = f"{value:.{len(row[column].partition('.')[2])}f}"
    assert len(printed) == count
    assert ours == printed


def test_the_deferred_annuity_has_the_recomputed_outcomes():
    """Recomputed from TD 88-90. The paper misprints the last probability."""
    outcomes = distribution(PENSION, TD, Interest.parse("regulation-68", spot=True))
    assert outcomes.values[:4].round(4).tolist() == [0, 0.6086, 1.1244, 1.5615]
    assert outcomes.probabilities.round(4).tolist() == [
        *(0.0571, 0.0208, 0.0216, 0.0228, 0.0240, 0.0253, 0.0266, 0.0285, 0.0300, 0.0315, 0.7119)
    ]


@pytest.mark.parametrize(
    ("spot", "means", "premiums", "variance"),
    [
        (True, [3.3210, 3.1374, 3.5196, 2.9674, 3.7347], [1.3160, 1.1933, 1.4577], 1.2919),
        (False, [2.9403, 2.7910, 3.1008, 2.6518, 3.2734], [1.1652, 1.0663, 1.2777], 0.9264),
    ],
)
def test_the_fuzzy_annuity_has_the_recomputed_cuts(spot, means, premiums, variance):
    """Recomputed from TD 88-90. The paper uses spot rates, and has no chained figures."""
    fuzzy = fuzzy_price(PENSION, TD, Interest.parse("regulation-68", spot=spot, spread=0.02))

    def ends(number, *alphas):
        return [round(end, 4) for alpha in (1, *alphas) for end in number.cut(alpha)][1:]

    assert ends(fuzzy["single_premium"], 0.5, 0) == means
    assert ends(fuzzy["annual_premium"], 0) == premiums
    assert ends(fuzzy.quantile(0.1), 0) == [1.5615, 1.4628, 1.6691]
    assert round(fuzzy.feng_variance, 4) == variance
