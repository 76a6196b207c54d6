"""Rule 1: the rows of one policy ID are one life.

Every row is kept, so that each can be checked and traced to its line. It gains what its life's
rows agree on, and the first of them leads the life. Most lives have one row, and nothing to agree
on: only the others are stored again.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Period
from lifetally.extracts.records import Repair
from lifetally.membership.expressions import surely, without
from lifetally.terms import Status

_ABOVE_ANY_VALUE = 10**8
_VOTED = {
    "sex": (Repair.sex_from_other_rows, Repair.sex_outvoted),
    "birth_date": (Repair.birth_date_from_other_rows, Repair.birth_date_outvoted),
}


def merge(repeats: DataFrame, period: Period, max_rows: int) -> DataFrame:
    """The rows of the lives that have several, each with the facts of its life.

    An ID on more than `max_rows` rows is a placeholder: its rows stay apart, and a rule
    quarantines them.
    """
    placeholder = F.col("rows") > max_rows
    apart = _alone(repeats.where(placeholder), period)
    return apart.unionByName(_pooled(repeats.where(~placeholder), period))


def lives(records: DataFrame, merged: DataFrame, period: Period) -> DataFrame:
    """All the rows of one extract, each with the facts of its life."""
    single = without(records, merged).withColumn("rows", F.lit(1))
    return _alone(single, period).unionByName(merged)


def lives_for_sums(records: DataFrame, merged: DataFrame, period: Period) -> DataFrame:
    """Rows whose sums by `weight` are those of `lives`, at a third of the cost: there is no join.

    Every record counts as a life of its own, and each merged one is taken back and counted again.
    Sex and birth date are left out, as a merged row does not keep its own.
    """
    by_vote = sum(repair for repairs in _VOTED.values() for repair in repairs)
    as_read = merged.select(*records.columns).withColumn(
        "repairs", F.col("repairs").bitwiseAND(~int(by_vote))
    )
    return (
        _alone(records, period)
        .withColumn("weight", F.lit(1))
        .unionByName(_alone(as_read, period).withColumn("weight", F.lit(-1)))
        .unionByName(merged.drop("rows").withColumn("weight", F.lit(1)))
        .drop(*_VOTED)
    )


def pension_key(date: Column, status: Column) -> Column:
    """A pension as one number. The least is the earliest, and a disability on a tie."""
    return date * 2 + (status == Status.retired.value).cast("int")


def pension_date(pension: Column) -> Column:
    return (pension / 2).cast("int")


def pension_is_retirement(pension: Column) -> Column:
    return pension % 2 == 1


def _facts(period: Period) -> dict[str, Column]:
    """What a row says of its life. Of several rows, the least value is the life's."""
    status, date, entry = F.col("status"), F.col("status_date"), F.col("entry_date")
    pensioned = status.isin(Status.retired.value, Status.disabled.value)
    dead = status == Status.dead.value
    closed = status == Status.closed.value
    # A dead row runs until the death, whose date a later extract may move (rule 5).
    gone = (status == Status.withdrawn.value) & (date < period.first)
    return {
        "first_entry": entry,
        "pension": F.when(pensioned, pension_key(date, status)),
        "death_date": F.when(dead, date),
        "only_dead": F.when(~closed, dead),
        "never_dead": ~dead,
        "never_active": status != Status.active.value,
        "absent_at_start": (entry > period.first) | gone | closed,
    }


def _alone(rows: DataFrame, period: Period) -> DataFrame:
    return rows.withColumns({**_facts(period), "leads": F.lit(True), "conflicting": F.lit(False)})


def _pooled(rows: DataFrame, period: Period) -> DataFrame:
    """Aggregates and joins do the work of windows, which on Sail are slow for many small groups."""
    place = F.col("file").cast("long") * 2**40 + F.col("line")
    facts = [F.min(fact).alias(name) for name, fact in _facts(period).items()]
    pooled = rows.groupBy("life").agg(F.min(place).alias("first_place"), *facts)
    for name in _VOTED:
        pooled = pooled.join(_votes(rows, name), "life", "left")
    agreed: dict[str, Column] = {"leads": place == F.col("first_place")}
    conflicting, repairs = F.lit(False), F.col("repairs")
    for name, (filled, outvoted) in _VOTED.items():
        own, least, greatest = F.col(name), F.col(f"least_{name}"), F.col(f"greatest_{name}")
        winner = F.when(least == greatest, least)
        agreed[name] = F.coalesce(winner, own, least)
        conflicting |= surely(least != greatest)
        repair = F.when(own.isNull() & winner.isNotNull(), filled.value)
        repairs = repairs.bitwiseOR(repair.when(own != winner, outvoted.value).otherwise(0))
    merged = pooled.join(rows, "life", "inner")
    changed = {**agreed, "conflicting": conflicting, "repairs": repairs}
    columns = *rows.columns, *_facts(period), "leads", "conflicting"
    return merged.withColumns(changed).select(*columns)


def _votes(rows: DataFrame, name: str) -> DataFrame:
    """The least and the greatest of each life's commonest values. They differ on a tie."""
    value = F.col(name)
    counted = rows.where(value.isNotNull()).groupBy("life", name).count()
    # Votes and value are packed into one number, so that one maximum finds both.
    votes = F.col("count") * _ABOVE_ANY_VALUE
    return counted.groupBy("life").agg(
        (F.max(votes + value) % _ABOVE_ANY_VALUE).cast("int").alias(f"greatest_{name}"),
        (_ABOVE_ANY_VALUE - F.max(votes - value) % _ABOVE_ANY_VALUE)
        .cast("int")
        .alias(f"least_{name}"),
    )
