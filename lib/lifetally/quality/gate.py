"""The gate: Great Expectations judges the extracts' figures, and later the exposure table."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from lifetally.dictionary.pipeline import CHECKS
from lifetally.errors import InputError, refuse
from lifetally.quality.suites import Rule


def judge(figures: pd.DataFrame, rules: Sequence[Rule]) -> pd.DataFrame:
    """Each rule's result for each extract, as rows of the checks table."""
    figures = figures.reset_index(drop=True)
    rows = []
    for rule, result in zip(rules, _validate(figures, rules) if len(figures) else (), strict=False):
        # An expectation on a whole column names no rows, so it fails for every extract.
        named = result.result.get("unexpected_index_list")
        at_fault = figures.loc[[] if result.success else named or figures.index]
        for extract, own in figures.groupby("extract"):
            broken = at_fault[at_fault["extract"] == extract]
            shown = (own if broken.empty else broken).get(rule.kwargs.get("column"))
            observed = result.result.get("observed_value", None if shown is None else shown.max())
            verdict = broken.empty, observed if pd.api.types.is_number(observed) else None
            rows.append(
                (extract, rule.suite, rule.name, rule.description, rule.on_failure, *verdict)
            )
    return pd.DataFrame(rows, columns=list(CHECKS.columns)).astype({"observed": "float64"})


def failures(checks: pd.DataFrame, on_failure: str) -> list[str]:
    """In words, each check on extracts or exposure that failed with this consequence."""
    failed = checks[checks["passed"].eq(False) & (checks["on_failure"] == on_failure)]
    return [
        f"extract {row['extract']} fails `{row['check']}`"
        + ("" if pd.isna(row["observed"]) else f" (found {row['observed']:,.6g})")
        + f". Expected: {row['description']}"
        for row in failed.to_dict("records")
    ]


def expectations(rules: Sequence[Rule]) -> list[Any]:
    """The rules as Great Expectations' own objects. Importing it takes seconds."""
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


def _validate(figures: pd.DataFrame, rules: Sequence[Rule]) -> list[Any]:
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
    for rule in rules:
        if not by_name[rule.name].result and not by_name[rule.name].success:
            raise InputError(
                f"{rule.source}: Great Expectations could not evaluate it. Check its columns, "
                "and that its values are of their type."
            )
    return [by_name[rule.name] for rule in rules]
