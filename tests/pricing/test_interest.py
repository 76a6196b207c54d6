import numpy as np
import pytest
from hypothesis import given
from tests.pricing.bases import discount, interests, seeded

from lifetally.errors import InputError
from lifetally.pricing import Interest


@pytest.mark.parametrize(
    "text", ["16%", "0.16", ".16", " 16 % ", "۱۶٪", "٪۱۶", "۰٫۱۶", "\u200f16%"]
)
def test_sixteen_per_cent_has_many_spellings(text):
    assert Interest.parse(text) == Interest.flat(0.16)


def test_a_per_cent_sign_is_always_believed():
    assert Interest.parse("0.16%") == Interest.flat(0.0016)


def test_the_regulations_have_names():
    assert Interest.parse("Regulation-68") == Interest((0.18, 0.15, 0.10), (5, 5))
    assert Interest.parse("regulation-68-2") == Interest((0.16, 0.13, 0.10), (2, 2))


def test_each_step_can_have_its_own_spread():
    assert Interest.parse("16%±2%:2,13%:1,10%+-0.01").spreads == (0.02, 0, 0.01)


def test_interest_describes_itself():
    interest = Interest.parse("16%±2%:2,13%:1,10%", spot=True)
    assert str(interest) == "16% ± 2% in years 1-2, 13% in year 3, then 10%; spot"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("16", "Write 16% or 0.16"),
        ("1", "Write 1% or 0.01"),
        ("16%:2,13:2,10%", "Write 13%"),
        ("16%+-2", "Write 2%"),
        ("2,5%", "decimal point"),
        ("16%:2", "no rate for the years after"),
        ("16%:0,10%", "whole number"),
        ("16%:1.5,10%", "whole number"),
        ("16%:2,", "not a rate"),
        ("", "not a rate"),
        ("16%%", "not a rate"),
        ("nan", "regulation-68"),
        ("1e999%", "not a rate"),
        ("160%", "below 100%"),
        ("-100%", "at least -50%"),
        ("90%±20%", "interest \\+ spread"),
        ("10%±-2%", "spread"),
    ],
)
def test_doubtful_interest_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Interest.parse(text)


@pytest.mark.parametrize("rate", [16, 1, float("nan"), float("inf"), "16%", None])
def test_a_flat_rate_must_be_a_share(rate):
    with pytest.raises(InputError, match=r"16% is 0\.16"):
        Interest.flat(rate)


def test_two_spreads_are_refused():
    with pytest.raises(InputError, match="spreads of its own"):
        Interest.parse("10%±1%", spread=0.02)


@seeded
@given(interests())
def test_discounting_follows_the_definitions(interest):
    offsets = np.array([0, 0.25, 1])
    expected = [[discount(interest, year + part) for part in offsets] for year in range(15)]
    np.testing.assert_allclose(interest.discount(15).at(offsets), expected, rtol=1e-12)
