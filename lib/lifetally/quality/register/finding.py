"""A finding, and what the later stages must allow for. Both are kept in `state.json`."""

from collections.abc import Mapping

from pydantic import BaseModel

from lifetally.dictionary.verdicts import Verdict
from lifetally.terms import ALL, SEXES

UNSOUND_YEARS = 0.5
"""An error of this much in e(60) makes a table unsound. It is about 6% of the deaths."""
UNSOUND_SHARE = 0.06
MATERIAL_SHARE, FEWEST_LIVES = 0.02, 5
"""A fault in a smaller share of the deaths, or in fewer lives, is no finding."""
SHARE_OF_A_STATE = 0.1
"""But it is one if it is in this share of one state's deaths."""


class Finding(BaseModel, frozen=True):
    """Its words are those of its `name` in `report/words/findings.toml`."""

    name: str
    verdict: Verdict = "qualified"
    lives: int | None = None
    effects: dict[str, float] = {}
    """By sex, the years that it adds to e(60) if it is not allowed for."""
    without: dict[str, float] = {}
    """By sex, e(60) without it, where the tables mend only a part of it."""
    years: list[int] = []
    """The years that it is confined to, if any. Rates that leave them out are free of it."""
    values: dict[str, int | float | list[int] | str] = {}
    """What else its sentences need."""
    figures: dict[int, float] = {}
    """By year, what the check of its name judges. With figures, it stands only if that fails."""
    allowed_for: bool = False
    tables: str = "every"
    """`every`, `by_state`, or a state: then that state's table, and that of all the members."""
    sexes: tuple[str, ...] = (*SEXES, ALL)


class Allowances(BaseModel, frozen=True):
    """What the graduation and the life tables do about the register's habits."""

    incomplete_years: list[int] = []
    """Left out of every series of deaths."""
    late_deaths: dict[int, list[float]] = {}
    """The triangle of late deaths, where the exposed deaths alone do not give it."""
    years_without_states: list[int] = []
    """Left out of the deaths by state."""
    close_from: int | None = None
    """The life tables are closed from this age at the latest."""

    def usable(self, years: list[int], state: str, decrement: str) -> list[int]:
        """Of these years, those that a series should use; all of them if none would be left."""
        if decrement != "death":
            return years
        left_out = {*self.incomplete_years, *(self.years_without_states if state != ALL else ())}
        return [year for year in years if year not in left_out] or years


NO_ALLOWANCES = Allowances()


def is_material(lives: float, deaths: float, share: float = MATERIAL_SHARE) -> bool:
    return lives >= max(FEWEST_LIVES, share * deaths)


def graded(effects: Mapping[str, float], lives: float, deaths: float) -> Verdict:
    """The verdict on an error: by its effect on e(60), or else by its share of the deaths."""
    if lives < 2 * FEWEST_LIVES:
        return "qualified"
    largest = max(map(abs, effects.values()), default=None)
    gross = lives >= UNSOUND_SHARE * deaths if largest is None else largest >= UNSOUND_YEARS
    return "unsound" if gross else "qualified"
