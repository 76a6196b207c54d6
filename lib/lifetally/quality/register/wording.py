"""A finding's cause and cure, in both languages."""

import re

from lifetally.quality.register.finding import Finding
from lifetally.quality.suites import Rule
from lifetally.report.language import ENGLISH, PERSIAN, Phrase, Text, Translated, term


def in_words(
    finding: Finding, *, left_out: bool = False, rule: Rule | None = None
) -> dict[str, str]:
    """The four columns of text. A finding that is only a failed `rule` is said in its words."""
    values = {**finding.values, "lives": finding.lives, "years": finding.years}
    cause: Text = Phrase(f"finding_cause.{finding.name}", values)
    cure: Text = Phrase(f"finding_cure.{finding.name}", values)
    if rule:
        cause = Phrase("finding_cause.failed_check", {**values, "rule": term("rule", rule.name)})
        cure = Translated(rule.description, rule.description_fa)
    if left_out:
        cure = Phrase("finding_cure.left_out", values)
    return {
        "cause": ENGLISH.text(cause),
        "cure": ENGLISH.text(cure),
        "cause_fa": _left_to_right(PERSIAN.text(cause)),
        "cure_fa": _left_to_right(PERSIAN.text(cure)),
    }


def as_warning(finding: Finding) -> str:
    words = in_words(finding)
    return f"`{finding.name}`: {words['cause']} {words['cure']}"


def _left_to_right(persian: str) -> str:
    """Settings keep their own direction inside a Persian sentence."""
    return re.sub("`([^`]*)`", "\u2066\\1\u2069", persian)
