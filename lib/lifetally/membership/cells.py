"""From the tally, a few thousand rows on the driver, to the tables that an actuary reads."""

from collections.abc import Sequence

import pandas as pd

from lifetally.terms import Sex

_SUMS = ("spells", "lives", "days", "days_left")
CELL = ["year", "sex", "age", "state"]
DECREMENTS = pd.DataFrame(
    [
        ("active", "death"),
        ("active", "disability"),
        ("active", "retirement"),
        ("active", "withdrawal"),
        ("disabled", "death"),
        ("retired", "death"),
    ],
    columns=["state", "decrement"],
)


def combined(ordinary: pd.DataFrame, eventful: pd.DataFrame) -> pd.DataFrame:
    """The tally of all lives: the rows as ordinary lives, corrected for the eventful ones."""
    both = pd.concat([part for part in (ordinary, eventful) if len(part)] or [ordinary])
    keys = [name for name in both.columns if not name.endswith(_SUMS)]
    summed = both.groupby(keys, dropna=False, as_index=False, observed=True).sum()
    return summed[summed["spells"] != 0].reset_index(drop=True)


def in_words(tally: pd.DataFrame) -> pd.DataFrame:
    """The tally with its sexes named, and its exits as decrements."""
    sexes = {sex.value: sex.name for sex in Sex}
    named = tally.assign(sex=tally["sex"].map(sexes), events=tally["spells"])
    return named.rename(columns={"exit": "decrement"})


def exposure(tally: pd.DataFrame) -> pd.DataFrame:
    """Events, days, and central and initial exposure, for each decrement of each cell."""
    cells = _years(tally, CELL, "days").merge(DECREMENTS, on="state")
    exits = _years(tally, [*CELL, "decrement"], "days_left", "events")
    table = cells.merge(exits, on=[*CELL, "decrement"], how="left", suffixes=("", "_left"))
    return table.assign(
        events=table["events"].fillna(0).astype("int64"),
        central_exposure=table["years"],
        initial_exposure=table["years"] + table["years_left"].fillna(0),
    ).sort_values([*CELL, "decrement"])


def by_birthday(tally: pd.DataFrame) -> pd.DataFrame:
    """The same tally by age last birthday, whatever the study's basis."""
    return tally.assign(
        age=tally["age_last_birthday"],
        year_length=tally["birthday_year_length"],
        days_left=tally["birthday_days_left"],
    )


def years_and_exits(tally: pd.DataFrame) -> pd.DataFrame:
    """Central exposure and `events` by sex, age, state and exit, which is `none` for no exit."""
    named = in_words(tally).assign(events=tally["spells"].where(tally["exit"].notna(), 0))
    cells = named.assign(exit=named["decrement"]).fillna({"exit": "none", "sex": "all"})
    years = _years(cells, ["sex", "age", "state", "exit"], "days", "events")
    return years[years["days"] != 0].rename(columns={"years": "central_exposure"})


def census(tally: pd.DataFrame) -> pd.DataFrame:
    return _sums(tally[tally["lives"] > 0], CELL, "lives")


def delays(tally: pd.DataFrame) -> pd.DataFrame:
    exits = tally[tally["reported"].notna()]
    lag = (exits["reported"] - exits["extract"]).clip(lower=0).astype("int64")
    return _sums(exits.assign(lag=lag), ["year", "sex", "state", "decrement", "lag"], "events")


def retirements(tally: pd.DataFrame) -> pd.DataFrame:
    retired = tally[tally["decrement"] == "retirement"].astype({"service": "int64"})
    return _sums(retired, ["year", "sex", "age", "service"], "events")


def uncounted(
    tally: pd.DataFrame, reported: pd.DataFrame, lost: pd.DataFrame, first: int
) -> pd.DataFrame:
    """The exits that no cell counts. One with nothing else against it was not exposed.

    `first` is the year of the first extract.
    """
    counted = tally[tally["reported"].notna()]
    # An ordinary pensioner is in every extract from the first, and the rules never see one.
    paid = tally[tally["ordinary"] & (tally["state"] != "active") & (tally["extract"] == first)]
    paid = paid[paid["year"] == paid["year"].min()]
    kind = paid["state"].map({"retired": "retirement", "disabled": "disability"})
    parts = [
        paid.assign(decrement=kind, reason="before_study", exits=paid["lives"]),
        reported.fillna({"reason": "not_exposed"}),
        reported.assign(
            reason="superseded", exits=reported["other_dates"].astype("float64").fillna(0)
        ),
        counted.assign(extract=counted["reported"], reason="not_exposed", exits=-counted["events"]),
        lost.assign(reason="quarantined"),
    ]
    keys = ["extract", "decrement", "reason"]
    rows = [row for part in parts for row in part[[*keys, "exits"]].itertuples(index=False)]
    exits = pd.DataFrame(rows, columns=[*keys, "exits"])
    table = _sums(exits.astype({"extract": "int64", "exits": "int64"}), keys, "exits")
    return table[table["exits"] != 0]


def _years(tally: pd.DataFrame, keys: list[str], days: str, *others: str) -> pd.DataFrame:
    by_length = _sums(tally, [*keys, "year_length"], days, *others)
    years = by_length.assign(years=by_length[days] / by_length["year_length"])
    return _sums(years, keys, "years", days, *others)


def _sums(frame: pd.DataFrame, keys: Sequence[str], *values: str) -> pd.DataFrame:
    return frame.groupby(list(keys), as_index=False)[list(values)].sum()
