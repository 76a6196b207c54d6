"""Conditions on columns that may be null."""

from pyspark.sql import Column


def surely(condition: Column) -> Column:
    """True where the condition is, and false where it is false or null."""
    return condition.eqNullSafe(True)
