"""How often a clean register is not called sound.

python -m tests.quality.false_alarms [SEEDS]
"""

import sys
from collections import Counter

from tests.quality.tallies import judged, old_fund, tally_of, young_fund

SIZES = (2_000, 10_000, 50_000, 250_000)


def alarms(fund, size, seeds):
    """For each seed that gives a life table, the findings that are left in the tables."""
    made = (judged(tally_of(fund(seed, size))) for seed in seeds)
    return [
        set(tables["findings"].query("verdict != 'sound'")["finding"])
        for tables in made
        if len(tables["life_tables"])
    ]


if __name__ == "__main__":
    for size in SIZES:
        for fund in (old_fund, young_fund):
            found = alarms(fund, size, range(int(sys.argv[1]) if sys.argv[1:] else 50))
            names = dict(Counter(name for each in found for name in each))
            sound = found.count(set())
            print(f"{fund.__name__} of {size:,}: {sound} of {len(found)} sound", names, flush=True)
