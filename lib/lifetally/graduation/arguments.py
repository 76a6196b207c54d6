"""Checks of the numbers that a caller passes, each refused by name."""

from collections.abc import Collection, Iterable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from lifetally.errors import InputError
from lifetally.rates import Floats

# A curve may also run over calendar years, so the span is limited more tightly than the label.
MAX_LABEL = 9_999
MAX_SPAN = 200
MAX_AMOUNT = 1e12


def check_number(name: str, value: object, low: float, high: float, *, whole: bool = False) -> None:
    """Refuse what is not a number from `low` to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if low <= number <= high and (number.is_integer() or not whole):
            return
    kind = "a whole number" if whole else "a number"
    raise InputError(f"`{name}` is {value!r}. Make it {kind} from {low:g} to {high:g}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"`{name}` is {value!r}. Make it one of: {', '.join(choices)}.")


def check_ages(name: str, ages: Iterable[int]) -> None:
    if isinstance(ages, str) or not isinstance(ages, Iterable):
        raise InputError(f"`{name}` is {ages!r}. Make it a list of ages, such as [61].")
    for age in ages:
        check_number(name, age, 0, MAX_LABEL, whole=True)


def amounts(name: str, values: ArrayLike, *, whole: bool = False) -> Floats:
    """The values as an array of counts or, if `whole`, of ages or years."""
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"`{name}` holds something that is not a number. Correct it.") from None
    high = MAX_LABEL if whole else MAX_AMOUNT
    good = (numbers >= 0) & (numbers <= high)
    if whole:
        good &= numbers == np.floor(numbers)
    if not good.all():
        row = int(np.argmin(good))
        raise InputError(
            f"`{name}` is {numbers.flat[row]:g} in data row {row + 1}. Make every value "
            f"{'a whole number' if whole else 'a number'} from 0 to {high:g}."
        )
    return numbers


def in_words(numbers: Iterable[int]) -> str:
    """Whole numbers with their runs joined: `1390-1392, 1394`."""
    ordered = np.unique(np.fromiter(numbers, dtype=int))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else f"{r[0]}" for r in runs if len(r))
