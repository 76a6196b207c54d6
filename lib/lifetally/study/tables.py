"""The [tables] section of a study."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from lifetally.study.section import Section

ClosureName = Literal["kannisto", "coale-kisker", "denuit-goderniaux", "standard"]
Age = Annotated[int, Field(ge=0, le=150)]
_MODELS = ("lc", "lee-carter", "cbd", "apc", "rh", "renshaw-haberman", "m7", "plat")


class Tables(Section):
    """How the life tables are closed, compared and projected."""

    standard: str | int = "TD 88-90"
    """The table to compare with: a standard table's name or number, or a file."""
    standard_female: str | int | None = None
    """The same for women, such as `TV 88-90`. By default, `standard`."""
    closure: ClosureName = "kannisto"
    """The rates beyond the data: `kannisto`, `coale-kisker`, `denuit-goderniaux`, or `standard`
    to blend into the standard table."""
    close_from: Age | None = None
    """The first age of the closure. By default it is the age after `fit_ages`. Without
    `fit_ages`, it is the age after the last one that has 10 deaths at or above it. If a table's
    data end sooner, its closure starts where they end."""
    fit_ages: tuple[Age, Age] | None = None
    """The first and last age that the closure is fitted on. By default, and in a table with no
    data at these ages, it is fitted on the 15 ages before it starts. Of those 15, ages before a
    break in the rates are left out."""
    quote_ages: tuple[Age, ...] = (20, 60)
    """The ages at which life expectancy is quoted."""
    annuity_interest: float = 0.10
    """The yearly interest, as a fraction, of the annuity by which closures are compared."""
    improvement: str | None = None
    """The yearly fall in mortality, for the cohort tables: a rate such as `1.5%`, a projection
    scale's name, number or file, `fitted` for the study's own straight trend, `forecast` for the
    model that does best in a back-test, or a model's name, such as `lc`. By default, none."""
    reference: str | None = None
    """A file of another population's mortality by year and age, such as the UN's for the country.
    A forecast then takes its trend from there. A study with under 10 years needs one."""
    cohorts: Annotated[tuple[int, ...], Field(max_length=200)] = ()
    """The years of birth that get a cohort table. By default, those aged 20, 40 and 60."""
    between_states: bool = False
    """Whether to follow lives that leave through the later extracts. This gives the rates of moves
    between states, and the probability of being in each state. It is always done if an extract has
    a `closed` row."""

    @property
    def forecasts(self) -> bool:
        """Whether the improvement is a forecast."""
        return self.improvement == "forecast" or self.forecast_model is not None

    @property
    def forecast_model(self) -> str | None:
        name = (self.improvement or "").lower()
        return name if name in _MODELS else None

    @field_validator("fit_ages")
    @classmethod
    def _spans_three_ages(cls, ages: tuple[int, int] | None) -> tuple[int, int] | None:
        if ages is not None and ages[1] < ages[0] + 2:
            raise ValueError("give the first and the last of three ages or more, as in [70, 85]")
        return ages

    @field_validator("annuity_interest")
    @classmethod
    def _is_a_fraction(cls, interest: float) -> float:
        if not 0 <= interest < 1:
            raise ValueError("write a fraction from 0 to under 1: 0.1 is 10%")
        return interest
