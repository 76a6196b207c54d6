"""The [tables] section of a study."""

from lifetally.study.section import Section


class Tables(Section):
    """Settings of the tables stage."""
