"""The [graduation] section of a study."""

from lifetally.study.section import Section


class Graduation(Section):
    """Settings of the graduation stage."""
