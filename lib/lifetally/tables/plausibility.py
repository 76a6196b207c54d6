"""Whether a finished table could be that of a population."""

from collections.abc import Iterator

from lifetally.tables.life import LifeTable

QUOTED_AGE = 60
POSSIBLE_E60 = (10, 32)
"""The bounds of the check `impossible_expectancy`, which a test holds equal to these."""
OLD_AGE = 75


def cautions(table: LifeTable) -> Iterator[str]:
    """What is doubtful about the life expectancy at 60 of a table that has just been closed."""
    if QUOTED_AGE not in table.ages:
        return
    ex, observed = table.expectancy(QUOTED_AGE), table.ages[~table.extrapolated]
    if not POSSIBLE_E60[0] <= ex <= POSSIBLE_E60[1]:
        yield (
            f"Life expectancy at 60 comes to {ex:.2f} years, which no known population has. As a "
            "population's table, it is unsound."
        )
    if (last := observed.max(initial=0)) < OLD_AGE:
        yield (
            f"The data end at age {last}. If they are of active members alone, life expectancy is "
            "extrapolated from those still at work, and is not that of the members. Use the rates "
            "only at working ages, or add the pensioners and their deaths."
        )
