"""The [report] section of a study."""

from typing import Literal

from lifetally.study.section import Section


class Report(Section):
    """The language and title of the report and the audit. Each page holds both languages."""

    language: Literal["en", "fa"] = "en"
    """The language in which they open: `en` (English) or `fa` (Persian)."""
    name_fa: str | None = None
    """Their title in Persian. By default, the study's `name`."""
