"""The [pricing] section of a study."""

from lifetally.study.section import Section


class Pricing(Section):
    """Settings of the pricing stage."""
