"""Rule 1: the rows of one policy ID are one life.

Every row is kept, so that each can be checked and traced to its line. It gains what its life's
rows agree on, and the first of them leads the life. Most lives have one row, and nothing to agree
on: only the others are stored again.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.extracts.records import Repair
from lifetally.membership.events import date_of, has_status, reports_death, row_pension
from lifetally.membership.expressions import stacked, surely, weighted, without
from lifetally.terms import Status

_AFTER_ANY_DATE = 10**8
_VOTED = {
    "sex": (Repair.sex_from_other_rows, Repair.sex_outvoted),
    "birth_date": (Repair.birth_date_from_other_rows, Repair.birth_date_outvoted),
}


def merge(repeats: DataFrame, max_rows: int) -> DataFrame:
    """The rows of the lives that have several, each with the facts of its life.

    An ID on more than `max_rows` rows is a placeholder: its rows stay apart, and a rule
    quarantines them.
    """
    placeholder = F.col("rows") > max_rows
    return alone(repeats.where(placeholder)).unionByName(_pooled(repeats.where(~placeholder)))


def lives(records: DataFrame, merged: DataFrame) -> DataFrame:
    """All the rows of one extract, each with the facts of its life."""
    return alone(without(records, merged).withColumn("rows", F.lit(1))).unionByName(merged)


def condensed_lives(condensed: DataFrame, merged: DataFrame) -> DataFrame:
    """As `lives`, from the condensed records: each row stands for `weight` rows."""
    return stacked([alone(condensed.where(F.col("rows") == 1)), weighted(merged)])


def alone(rows: DataFrame) -> DataFrame:
    """Each row as a life of its own."""
    flags = {"leads": True, "conflicting": False, "outdated": False}
    return rows.withColumns({**_facts(), **{name: F.lit(flag) for name, flag in flags.items()}})


def _facts() -> dict[str, Column]:
    """What a row says of its life. Of several rows, the least value is the life's."""
    return {
        "first_entry": F.col("entry_date"),
        "pension": row_pension(),
        "death_date": date_of(Status.dead),
        "never_dead": ~reports_death(),
        "never_active": ~has_status(Status.active),
    }


def _pooled(rows: DataFrame) -> DataFrame:
    """Aggregates and joins do the work of windows, which on Sail are slow for many small groups."""
    place = F.col("file").cast("long") * 2**40 + F.col("line")
    snapshot = F.when(
        ~has_status(Status.dead, Status.closed), F.coalesce("listed_until", F.lit(_AFTER_ANY_DATE))
    )
    pooled = rows.groupBy("life").agg(
        F.min(place).alias("first_place"),
        F.max(snapshot).alias("latest_snapshot"),
        *(
            (F.bool_and if name.startswith("never") else F.min)(fact).alias(name)
            for name, fact in _facts().items()
        ),
        *(F.min(name).alias(f"least_{name}") for name in _VOTED),
    )
    merged = pooled.join(rows, "life", "inner")
    # The latest snapshot speaks for the life from the first entry that it gives.
    spoken = merged.where(snapshot == F.col("latest_snapshot")).groupBy("life")
    merged = spoken.agg(F.min("entry_date").alias("spoken_from")).join(merged, "life", "right")
    is_earlier = snapshot < F.col("latest_snapshot")
    agreed = {
        "leads": place == F.col("first_place"),
        "outdated": surely(is_earlier & (F.col("entry_date") >= F.col("spoken_from"))),
    }
    conflicting, repairs = F.lit(False), F.col("repairs")
    merged = _commonest(rows).join(merged, "life", "right")
    for name, (filled, outvoted) in _VOTED.items():
        own, winner = F.col(name), F.col(f"commonest_{name}")
        agreed[name] = F.coalesce(winner, own, F.col(f"least_{name}"))
        conflicting |= winner.isNull() & F.col(f"least_{name}").isNotNull()
        repair = F.when(own.isNull() & winner.isNotNull(), filled.value)
        repairs = repairs.bitwiseOR(repair.when(own != winner, outvoted.value).otherwise(0))
    changed = {**agreed, "conflicting": conflicting, "repairs": repairs}
    columns = *rows.columns, *_facts(), "leads", "conflicting", "outdated"
    return merged.withColumns(changed).select(*columns)


def _commonest(rows: DataFrame) -> DataFrame:
    """Each life's commonest sex and birth date. It is null on a tie."""
    ballots = stacked(
        rows.select("life", F.lit(number).alias("field"), F.col(name).cast("int").alias("value"))
        for number, name in enumerate(_VOTED)
    )
    votes = ballots.where(F.col("value").isNotNull()).groupBy("life", "field", "value").count()
    most = votes.groupBy("life", "field").agg(F.max("count").alias("count"))
    leaders = most.join(votes, ["life", "field", "count"], "inner")

    def only_leader(number: int) -> Column:
        value = F.when(F.col("field") == number, F.col("value"))
        return F.when(F.count(value) == 1, F.min(value))

    winners = (only_leader(n).alias(f"commonest_{name}") for n, name in enumerate(_VOTED))
    return leaders.groupBy("life").agg(*winners)
