"""The gate: the suites judge the extracts' figures, and later the exposure table.

The packaged rules are plain ranges, and are evaluated here. A study's own rules may be any
expectation, so Great Expectations evaluates them. Importing it takes seconds.
"""

import operator
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from lifetally.dictionary.pipeline import CHECKS
from lifetally.errors import InputError, refuse
from lifetally.quality.suites import Rule

_COMPARISONS = {"==": operator.eq, "!=": operator.ne}


class _Judgement(NamedTuple):
    at_fault: Sequence[int]
    """The positions of the rows that break a rule."""
    observed: object = None
    """The one figure of a rule on a whole column."""


def judge(figures: pd.DataFrame, rules: Sequence[Rule]) -> pd.DataFrame:
    """Each rule's result for each extract, as rows of the checks table."""
    figures = figures.reset_index(drop=True)
    own = [rule for rule in rules if rule.own]
    judged = _by_great_expectations(figures, own) if own and len(figures) else {}
    rows = []
    for rule in rules if len(figures) else ():
        found = judged[rule.name] if rule.own else _outside_range(figures, rule)
        for extract, whole in figures.groupby("extract"):
            broken = whole[whole.index.isin(found.at_fault)]
            shown = (whole if broken.empty else broken).get(rule.kwargs.get("column"))
            observed: Any = found.observed
            if observed is None and shown is not None:
                observed = shown.max()
            observed = observed if pd.api.types.is_number(observed) else None
            about = rule.suite, rule.name, rule.description, rule.on_failure
            rows.append((extract, *about, broken.empty, observed, _limit(rule, observed)))
    checks = pd.DataFrame(rows, columns=list(CHECKS.columns))
    return checks.astype({"observed": "float64", "limit": "float64"})


def failures(checks: pd.DataFrame, on_failure: str) -> list[str]:
    """In words, each check on extracts or exposure that failed with this consequence."""
    failed = checks[checks["passed"].eq(False) & (checks["on_failure"] == on_failure)]
    return [
        f"extract {row['extract']} fails `{row['check']}`"
        + ("" if pd.isna(row["observed"]) else f" (found {row['observed']:,.6g})")
        + ("" if pd.isna(row["limit"]) else f", and the limit is {row['limit']:,.6g}")
        + f". Expected: {row['description']}"
        for row in failed.to_dict("records")
    ]


def _outside_range(figures: pd.DataFrame, rule: Rule) -> _Judgement:
    """What `expect_column_values_to_be_between` finds. Like it, this passes over a null."""
    values = figures[rule.kwargs["column"]]
    if condition := rule.kwargs.get("row_condition"):
        compare = _COMPARISONS[condition["operator"]]
        values = values[compare(figures[condition["column"]["name"]], condition["parameter"])]
    low, high = (rule.kwargs.get(bound, float("nan")) for bound in ("min_value", "max_value"))
    return _Judgement(list(values.index[(values < low) | (values > high)]))


def _limit(rule: Rule, observed: float | None) -> float | None:
    """The rule's bound that is nearest to the figure."""
    given = (rule.kwargs.get(bound) for bound in ("max_value", "min_value"))
    bounds = [bound for bound in given if isinstance(bound, int | float)]
    return min(bounds, key=lambda bound: abs(bound - (observed or 0)), default=None)


def expectations(rules: Sequence[Rule]) -> list[Any]:
    """The rules as Great Expectations' own objects."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from great_expectations.exceptions.exceptions import GreatExpectationsError
        from great_expectations.expectations.expectation_configuration import (
            ExpectationConfiguration,
        )

    built, problems = [], []
    for rule in rules:
        try:
            configuration = ExpectationConfiguration(
                type=rule.type, kwargs=dict(rule.kwargs), meta={"name": rule.name}
            )
            built.append(configuration.to_domain_obj())
        except (GreatExpectationsError, ValueError, TypeError) as error:
            said = " ".join(str(error).split())
            problems.append(f"{rule.source}: Great Expectations refuses it ({said}). Mend it.")
    refuse(problems)
    return built


def _by_great_expectations(figures: pd.DataFrame, rules: Sequence[Rule]) -> dict[str, _Judgement]:
    built = expectations(rules)
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("lifetally").add_dataframe_asset("figures")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": figures})
    suite = gx.ExpectationSuite(rules[0].suite, expectations=built)
    found = batch.validate(suite, result_format="COMPLETE").results
    by_name = {r.expectation_config.meta["name"]: r for r in found if r.expectation_config}
    judged = {}
    for rule in rules:
        result, success = by_name[rule.name].result, by_name[rule.name].success
        if not result and not success:
            raise InputError(
                f"{rule.source}: Great Expectations could not evaluate it. Check its columns, "
                "and that its values are of their type."
            )
        # An expectation on a whole column names no rows, so it fails for every extract.
        at_fault = [] if success else result.get("unexpected_index_list") or list(figures.index)
        judged[rule.name] = _Judgement(at_fault, result.get("observed_value"))
    return judged
