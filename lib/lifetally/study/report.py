"""The [report] section of a study."""

from lifetally.study.section import Section


class Report(Section):
    """Settings of the report stage."""
