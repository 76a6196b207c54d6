import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tests.pricing.bases import ILT, STEPS, SULT, TD, discount, interests, products, seeded

from lifetally.errors import InputError
from lifetally.pricing import (
    Annuity,
    Endowment,
    Expenses,
    Impairment,
    Interest,
    Premiums,
    Term,
    WholeLife,
    commutation,
    compare,
    distribution,
    fuzzy_price,
    price,
    reserves,
)
from lifetally.tables import LifeTable

FIVE = Interest.flat(0.05)
COSTS = Expenses(
    initial=0.02, yearly=0.001, fee=3, claims=0.01, collection=0.03, commission="40%:1,5%:2"
)


def test_a_level_premium_follows_from_the_printed_table():
    # SULT at 5%: A(40) = 0.12106, ä(40) = 18.4578, ä(40:10) = 8.0863.
    for term, annuity in [(None, 18.4578), (10, 8.0863)]:
        premium = price(WholeLife(age=40), SULT, FIVE, Premiums(term=term)).annual_premium
        assert premium == pytest.approx(0.12106 / annuity, rel=5e-5)


def test_monthly_premiums_are_divided_by_the_monthly_annuity():
    """The Illustrative Life Table at 6%: A(60) is printed; the monthly ä(60) is recomputed."""
    quote = price(WholeLife(age=60), ILT, Interest.flat(0.06), Premiums(frequency=12))
    assert quote.annual_premium == pytest.approx(0.36913 / 10.68036, rel=2e-5)
    assert "monthly in advance for life; deaths uniform" in quote.basis.conventions


def test_an_immediate_annuity_has_only_a_single_premium():
    assert price(Annuity(age=60), TD, STEPS).annual_premium is None


def test_gross_premiums_balance_benefits_and_expenses():
    quote = price(
        Endowment(age=40, term=20, amount=1000), SULT, FIVE, Premiums(term=10, expenses=COSTS)
    )
    # SULT at 5%: A(40:20) = 0.38126, ä(40:20) = 12.9935, ä(40:10) = 8.0863.
    outgo = 1.01 * 381.26 + 20 + (1 + 3) * 12.9935
    commission = 0.4 + 0.05 * sum(SULT.survival(40, year) / 1.05**year for year in (1, 2))
    assert quote.gross_annual_premium == pytest.approx(
        outgo / (0.97 * 8.0863 - commission), rel=2e-5
    )
    assert quote.gross_single_premium == pytest.approx(outgo / (0.97 - 0.4), rel=2e-5)


@seeded
@given(products(frequencies=(1,)), interests(), st.booleans())
def test_reserves_obey_the_recursion(product, interest, gross):
    """(V + premium − what is paid at the start)·(1 + i) = q·claim + p·(arrear + next V)."""
    plan = Premiums(term=1 + product.defer, expenses=COSTS if gross else None)
    quote = price(product, TD, interest, plan)
    held = reserves(product, TD, interest, plan)["gross_reserve" if gross else "reserve"]
    assert held[0] == 0
    for year in range(len(held) - 1):
        size = product.amount * (1 + product.growth) ** (year - product.defer)
        size *= (year >= product.defer) * (1.01 if gross else 1)
        paid = dict.fromkeys(["advance", "arrear", "claim"], 0)
        if product.name == "annuity":
            paid["arrear" if product.arrear else "advance"] = size
        elif product.name != "pure-endowment":
            paid["claim"] = size
        income = quote.annual_premium * (year < plan.term)
        if gross:
            kept = 0.97 - [0.4, 0.05, 0.05, 0][min(year, 3)]
            costs = product.amount * (0.001 + 0.02 * (year == 0)) + 3
            income = quote.gross_annual_premium * kept * (year < plan.term) - costs
        growth = discount(interest, year) / discount(interest, year + 1)
        q = TD.qx[product.age + year]
        assert (held[year] + income - paid["advance"]) * growth == pytest.approx(
            q * paid["claim"] + (1 - q) * (paid["arrear"] + held[year + 1]), rel=1e-8, abs=1e-8
        )


def test_a_whole_life_reserve_is_one_less_the_ratio_of_annuities():
    assert reserves(WholeLife(age=40), SULT, FIVE)["reserve"][20] == pytest.approx(
        1 - 14.9041 / 18.4578, abs=1e-5
    )


def test_reserves_are_finite_after_an_impaired_life_is_sure_to_be_dead():
    life = WholeLife(age=60, impairment=Impairment(beta=20))
    assert np.isfinite(reserves(life, TD, STEPS)["reserve"]).all()


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: price(Term(age=40, term=5), TD, STEPS, Premiums(term=6)), "outlast"),
        (lambda: price(Annuity(age=40), TD, STEPS, Premiums(frequency=12)), "single premium"),
        (lambda: price(Annuity(age=40), TD, STEPS, quantiles=[95]), "level"),
        (lambda: Premiums(term=0), "premium term"),
        (lambda: Expenses(initial=2), "`initial` is 200%"),
        (lambda: Expenses(commission="40"), "Write 40%"),
        (lambda: Expenses(commission="-4%"), "`commission`"),
        (lambda: Expenses(commission="5%:1,90%", collection=0.1), "whole premium"),
        (lambda: compare([], [TD], STEPS), "0 prices"),
    ],
)
def test_senseless_premiums_are_refused(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()


@pytest.mark.parametrize("make", [price, reserves, fuzzy_price])
def test_a_life_that_dies_at_once_has_no_continuous_premium(make):
    with pytest.raises(InputError, match="dies at once"):
        make(
            WholeLife(age=106, method="constant-force"), TD, STEPS, Premiums(frequency="continuous")
        )


def test_differences_are_from_the_first_table():
    light, heavy = (LifeTable.from_q([40], [q], name="Mine") for q in (0.01, 0.015))
    frame = compare([Term(age=40, term=1)], [light, heavy], STEPS).to_frame()
    assert frame.table.tolist() == ["Mine (1)", "Mine (2)"]
    assert frame.single_premium.tolist() == pytest.approx([0.01 / 1.16, 0.015 / 1.16])
    assert frame.difference_percent.tolist() == pytest.approx([0, 50])
    assert frame.annual_difference_percent.tolist() == pytest.approx([0, 50])


@pytest.mark.parametrize(
    "make",
    [
        price,
        reserves,
        distribution,
        fuzzy_price,
        lambda product, table, interest: compare([product], [table], interest),
        lambda product, table, interest: commutation(table, interest, product.age),
    ],
)
def test_every_result_states_its_basis_and_keeps_text_as_text(make):
    table = LifeTable.from_q(TD.ages, TD.qx, name="<script>x</script>")
    result = make(Term(age=40, term=5), table, STEPS)
    first = result.to_frame().iloc[0]
    assert first["table"] == table.name
    assert first["interest"].startswith("16% in years 1-2")
    assert "end of the year" in first["conventions"]
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()
