"""Rule 1: the rows of one policy ID are one life.

Every row is kept, so that each can be checked and traced to its line. It gains what its life's
rows agree on, and the first of them leads the life. Most lives have one row, and nothing to agree
on: only the others are stored again.
"""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from lifetally.calendars import Period
from lifetally.extracts.records import Repair, Status
from lifetally.membership.joins import without

NEVER = 99_999_999
"""A date after every other."""


def repeated_ids(records: DataFrame) -> DataFrame:
    """The lives that have several rows, and how many."""
    counted = records.groupBy("life").agg(F.count("*").cast("int").alias("rows"))
    return counted.where((F.col("rows") > 1) & F.col("life").isNotNull())


def merge(repeats: DataFrame, period: Period, max_rows: int) -> DataFrame:
    """The rows of the lives that have several, each with the facts of its life.

    An ID on more than `max_rows` rows is a placeholder: its rows stay apart, unsorted, and a rule
    quarantines them.
    """
    placeholder = F.col("rows") > max_rows
    apart = _alone(repeats.where(placeholder), period)
    return apart.unionByName(_pooled(repeats.where(~placeholder), period))


def lives(records: DataFrame, merged: DataFrame, period: Period) -> DataFrame:
    """All the rows of one extract, each with the facts of its life."""
    single = without(records, merged).withColumn("rows", F.lit(1))
    return _alone(single, period).unionByName(merged)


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
    # A dead row runs until the death, whose date a later extract may move (rule 5).
    gone = (status == Status.withdrawn.value) & (date < period.first)
    return {
        "first_entry": entry,
        "pension": F.when(pensioned, pension_key(date, status)),
        "death_date": F.when(dead, date),
        "only_dead": dead,
        "never_dead": ~dead,
        "never_active": status != Status.active.value,
        "absent_at_start": (entry > period.first) | gone,
    }


def _alone(rows: DataFrame, period: Period) -> DataFrame:
    return rows.withColumns({**_facts(period), "leads": F.lit(True), "conflicting": F.lit(False)})


def _pooled(rows: DataFrame, period: Period) -> DataFrame:
    in_order = Window.partitionBy("life").orderBy("file", "line")
    life = Window.partitionBy("life")
    rows = rows.withColumn("conflicting", F.lit(False))
    rows = _voted(rows, "sex", Repair.sex_from_other_rows, Repair.sex_outvoted)
    rows = _voted(rows, "birth_date", Repair.birth_date_from_other_rows, Repair.birth_date_outvoted)
    facts = {name: F.min(fact).over(life) for name, fact in _facts(period).items()}
    return rows.withColumns({**facts, "leads": F.row_number().over(in_order) == 1})


def _voted(rows: DataFrame, name: str, filled: Repair, outvoted: Repair) -> DataFrame:
    """Give every row its life's commonest value of a column, or mark a tie."""
    own, life = F.col(name), Window.partitionBy("life")
    votes = F.count(own).over(Window.partitionBy("life", name)) * (NEVER + 1)
    # Votes and value are packed into one number. The least and the greatest value with the most
    # votes differ on a tie.
    rows = rows.withColumn("votes", votes).withColumns(
        {
            "greatest": F.max(F.col("votes") + own).over(life) % (NEVER + 1),
            "least": NEVER - F.max(F.col("votes") + NEVER - own).over(life) % (NEVER + 1),
        }
    )
    agreed = F.when(F.col("least") == F.col("greatest"), F.col("least"))
    repair = (
        F.when(own.isNull() & agreed.isNotNull(), filled.value)
        .when(own != agreed, outvoted.value)
        .otherwise(0)
    )
    tied = F.col("least").isNotNull() & agreed.isNull()
    return rows.withColumns(
        {
            name: F.coalesce(agreed, own, F.col("least")).cast("int"),
            "repairs": F.col("repairs").bitwiseOR(repair),
            "conflicting": F.col("conflicting") | tied,
        }
    ).drop("votes", "least", "greatest")
