"""The rules on rows, as column expressions.

Great Expectations says how many rows break a rule, at the cost of a scan, but not which. So each
expectation is translated here, with the same meaning, and one pass marks every row.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.extracts.records import Unreadable
from lifetally.membership.dates import whole_years, year_of
from lifetally.membership.events import end_beside, is_notice
from lifetally.quality.suites import Rule, stored_value
from lifetally.terms import Status

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "and": operator.and_,
    "or": operator.or_,
}


def with_checked_columns(
    lives: DataFrame, period: Period, calendar: Calendar, *, tidy: bool = False
) -> DataFrame:
    """The rows with every column that a rule may name.

    With `tidy`, those columns are right only in the rows that are plain and wholly readable.
    """
    birth, entry, date = F.col("birth_date"), F.col("entry_date"), F.col("status_date")
    ended = F.col("status").isin(Status.withdrawn.value, Status.dead.value)
    last_date = F.least(F.when(ended, date), *[end_beside()] * (not tidy), F.lit(period.last))
    unreadable = _unreadable_columns()
    return lives.withColumns(
        {
            **(dict.fromkeys(unreadable, F.lit(False)) if tidy else unreadable),
            "policy_id": F.col("life"),
            "birth_year": year_of(birth),
            "age": year_of(last_date) - year_of(birth),
            "entry_age": whole_years(birth, entry, calendar),
            "years_ahead": year_of(F.greatest(entry, date)) - period.years[-1],
        }
    )


def _unreadable_columns() -> dict[str, Column]:
    whole_row = has_flag("unreadable", Unreadable.row)
    unreadable = {
        f"unreadable_{flag.name}": F.when(~whole_row, has_flag("unreadable", flag))
        for flag in Unreadable
    }
    # A list of deaths gives no sex, birth or entry, so the rules that ask for them pass over it.
    for flag in (Unreadable.sex, Unreadable.birth_date, Unreadable.entry_date):
        unreadable[f"unreadable_{flag.name}"] = F.when(
            ~whole_row & ~is_notice(), has_flag("unreadable", flag)
        )
    return {**unreadable, "unreadable_row": whole_row}


def has_flag(column: str, flag: int) -> Column:
    return F.col(column).bitwiseAND(int(flag)) != 0


def breaks(rule: Rule) -> Column:
    """True where a row breaks a rule, and elsewhere false or null."""
    unexpected = _unexpected(rule.type, rule.kwargs)
    condition = rule.kwargs.get("row_condition")
    # The rarer side goes first, so that the other is seldom computed.
    return unexpected & _holds(condition) if condition else unexpected


def _unexpected(kind: str, kwargs: Mapping[str, Any]) -> Column:
    if kind == "expect_column_pair_values_a_to_be_greater_than_b":
        a, b = F.col(kwargs["column_A"]), F.col(kwargs["column_B"])
        below = a < b if kwargs.get("or_equal") else a <= b
        if kwargs.get("ignore_row_if") == "neither":
            return below | a.isNull() | b.isNull()
        if kwargs.get("ignore_row_if") == "both_values_are_missing":
            return below | (a.isNull() != b.isNull())
        return below
    name = kwargs["column"]
    column = F.col(name)
    if kind == "expect_column_values_to_not_be_null":
        return column.isNull()
    if kind == "expect_column_values_to_be_null":
        return column.isNotNull()
    if kind == "expect_column_values_to_be_in_set":
        return column.isNotNull() & ~_is_in(name, kwargs["value_set"])
    if kind == "expect_column_values_to_not_be_in_set":
        return _is_in(name, kwargs["value_set"])
    sides = (
        ("<=" if kwargs.get("strict_min") else "<", kwargs.get("min_value")),
        (">=" if kwargs.get("strict_max") else ">", kwargs.get("max_value")),
    )
    beyond = [_compared(name, sign, bound) for sign, bound in sides if bound is not None]
    return reduce(operator.or_, beyond)


def _holds(condition: Mapping[str, Any]) -> Column:
    kind = condition["type"]
    if kind in ("and", "or"):
        joined: Column = reduce(_OPERATORS[kind], map(_holds, condition["conditions"]))
        return joined
    name, sign = condition["column"]["name"], condition.get("operator", "")
    if kind == "nullity":
        return F.col(name).isNull() if condition["is_null"] else F.col(name).isNotNull()
    if kind == "column_comparison":
        compared: Column = _OPERATORS[sign](F.col(name), F.col(condition["other_column"]["name"]))
        return compared
    if sign in ("IN", "NOT_IN"):
        listed = _is_in(name, condition["parameter"])
        return listed if sign == "IN" else F.col(name).isNotNull() & ~listed
    return _compared(name, sign, condition["parameter"])


def _compared(name: str, sign: str, value: object) -> Column:
    compared: Column = _OPERATORS[sign](F.col(name), stored_value(name, value))
    return compared


def _is_in(name: str, values: list[object]) -> Column:
    return reduce(operator.or_, [_compared(name, "==", v) for v in values], F.lit(False))
