"""Interest: flat or in steps by policy year, crisp or fuzzy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.pricing.notation import (
    MAX_YEARS,
    not_a_rate,
    not_whole,
    parse_rate,
    percent,
    split_spread,
    split_steps,
)
from lifetally.rates import Floats

# The caps of Iran's High Council of Insurance: Regulation 68, and its amendment 68/2 of 1395.
NAMED_INTEREST = {
    "regulation-68": "18%:5,15%:5,10%",
    "regulation-68-2": "16%:2,13%:2,10%",
}
LOWEST_RATE = -0.5


@dataclass(frozen=True, eq=False)
class Discount:
    """Values at issue of 1 paid in each policy year. Leading axes are scenarios.

    `start` is for a payment at the year's very start, and `opening` for one an instant later.
    They differ only where spot rates step.
    """

    start: Floats
    opening: Floats
    force: Floats

    def at(self, offsets: Floats) -> Floats:
        """The value of 1 paid at these fractions of each year, along a new last axis."""
        within = self.opening[..., None] * np.exp(-self.force[..., None] * offsets)
        return np.where(offsets == 0, self.start[..., None], within)

    def stream(self, offsets: Floats) -> Floats:
        """The value of 1 a year, paid continuously from each year's start to these fractions."""
        decay = self.force[..., None] * offsets
        mean = np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)
        return self.opening[..., None] * offsets * mean


@dataclass(frozen=True)
class Interest:
    """Effective yearly rates. Each but the last holds for its `years`; the last holds for ever.

    Chained, each year is discounted at its own step's rate. With `spot`, a payment is discounted
    all the way from issue at the rate of the step that it falls in. A step with a spread is a
    triangular fuzzy number, rate ± spread.
    """

    rates: tuple[float, ...]
    years: tuple[int, ...] = ()
    spreads: tuple[float, ...] = ()
    spot: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.rates, tuple | list):
            raise InputError('Write one rate as Interest.flat(0.16) or Interest.parse("16%").')
        object.__setattr__(self, "rates", tuple(self.rates))
        object.__setattr__(self, "spreads", tuple(self.spreads) or (0.0,) * len(self.rates))
        refuse(self._problems())
        object.__setattr__(self, "years", tuple(map(int, self.years)))

    @classmethod
    def flat(cls, rate: float, *, spread: float = 0.0) -> "Interest":
        """One rate for all years: 0.16 is 16%."""
        return cls((rate,), spreads=(spread,))

    @classmethod
    def parse(cls, text: str, *, spot: bool = False, spread: float = 0.0) -> "Interest":
        """Read `16%`, `0.16`, `16%:2,13%:2,10%`, `16%±2%:2,10%±1%`, or a regulation's name.

        `spread` gives every step the same spread: 0.02 is two points.
        """
        name = text.strip().lower()
        if name[:1].isalpha() and name not in NAMED_INTEREST:
            raise InputError(
                f"interest: {text!r} is not known. Write a rate (16%), steps (16%:2,13%:2,10%) "
                f"or one of: {', '.join(NAMED_INTEREST)}."
            )
        steps = split_steps(NAMED_INTEREST.get(name, text), "interest")
        if steps[-1][1] is not None:
            raise InputError(
                f"interest: {text!r} gives no rate for the years after its last step. "
                "End it with a rate that has no length, as in 16%:2,10%."
            )
        halves = [split_spread(rate) for rate, _ in steps]
        rates = tuple(parse_rate(centre, "interest") for centre, _ in halves)
        spreads = tuple(parse_rate(own, "the spread of interest") for _, own in halves)
        if spread and any(spreads):
            raise InputError(f"interest: {text!r} has spreads of its own. Give no other.")
        years = tuple(length for _, length in steps if length)
        return cls(rates, years, tuple(own or spread for own in spreads), spot)

    @property
    def fuzzy(self) -> bool:
        return any(self.spreads)

    def discount(self, years: int, rates: Floats | None = None) -> Discount:
        """Discounting for so many years: at the central rates, or at each row of `rates`."""
        elapsed = np.arange(years)
        step = np.searchsorted(np.cumsum(self.years), elapsed, side="right")
        force = np.log1p(np.array(self.rates) if rates is None else rates)[..., step]
        to_end = force * (elapsed + 1) if self.spot else force.cumsum(axis=-1)
        to_start = np.concatenate([np.zeros_like(force[..., :1]), to_end[..., :-1]], axis=-1)
        start = np.exp(-to_start)
        return Discount(start, np.exp(-force * elapsed) if self.spot else start, force)

    def __str__(self) -> str:
        rates = [
            percent(rate) + (f" ± {percent(spread)}" if spread else "")
            for rate, spread in zip(self.rates, self.spreads, strict=True)
        ]
        if not self.years:
            return f"{rates[0]} a year"
        steps = []
        for rate, length, last in zip(rates, self.years, np.cumsum(self.years), strict=False):
            span = f"year {last}" if length == 1 else f"years {last - length + 1}-{last}"
            steps.append(f"{rate} in {span}")
        return f"{', '.join(steps)}, then {rates[-1]}; {'spot' if self.spot else 'chained'}"

    def _problems(self) -> Iterator[str]:
        if not len(self.rates) == len(self.spreads) == len(self.years) + 1:
            yield "Give each step of interest a rate and a spread, and each but the last its years."
            return
        for length in self.years:
            yield from not_whole("years", length, 1, MAX_YEARS)
        if len(self.years) > MAX_YEARS:
            yield f"Interest has {len(self.rates)} steps. Give it at most {MAX_YEARS + 1}."
        for rate, spread in zip(self.rates, self.spreads, strict=True):
            if wrong := [*not_a_rate("interest", rate, LOWEST_RATE), *not_a_rate("spread", spread)]:
                yield from wrong
            else:
                yield from not_a_rate("interest - spread", rate - spread, LOWEST_RATE)
                yield from not_a_rate("interest + spread", rate + spread, LOWEST_RATE)
