"""The [graduation] section of a study."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from lifetally.study.section import Section

Age = Annotated[int, Field(ge=0, le=150)]
Year = Annotated[int, Field(ge=1, le=9999)]
Weight = Annotated[float, Field(ge=0, le=1)]

# These belong to a method, so an entry that changes the method does not inherit them.
METHOD_SETTINGS = ("smoothing", "dimension", "breaks", "monotone", "regression", "width", "table")


class Fitting(Section):
    """How to graduate a series."""

    method: str | None = None
    """`adaptive`, `pspline`, `whittaker`, `gompertz`, `makeham`, `weibull`, `gm-R-S` (such as
    `gm-1-3`), `kannisto`, `heligman-pollard`, `gompertz-pieces`, `kernel`, `moving-average`; or,
    against a `table`, `multiplier`, `linear`, `brass` or `credibility`. The default is `adaptive`,
    or `pspline` if `smoothing`, `dimension` or `monotone` is set."""
    smoothing: str | float | None = None
    """For `pspline` and `whittaker`: `reml` (the default), `aic`, `bic`, `gcv`, or λ itself."""
    dimension: float | None = None
    """The effective dimension to smooth to, in place of `smoothing`."""
    breaks: tuple[Age, ...] | None = None
    """Ages at which the rate may jump from the age before, such as `[61]`. By default, `adaptive`
    finds them in the data; `[]` allows none."""
    monotone: Literal["rising", "falling"] | None = None
    """For `pspline` and `whittaker`: keep the rates `rising` or `falling` with age."""
    regression: bool | None = None
    """Fit `gompertz`, `weibull`, `kannisto` or `gompertz-pieces` by least squares on the crude
    rates. By default they are fitted by likelihood."""
    width: float | None = None
    """The width in years of a `kernel` (by default chosen by AIC) or `moving-average` (13)."""
    table: str | None = None
    """The standard table of a method that needs one: its name, or a file."""
    overdispersion: bool | None = None
    """Whether to allow for more variance than Poisson's. By default, true."""
    ages: tuple[Age, Age] | None = None
    """The youngest and oldest age to use. By default, all that have exposure."""
    years: Annotated[tuple[Year, ...], Field(min_length=1)] | None = None
    """The years to use. By default, all. For withdrawals, the newest of several extracts is left
    out, because a withdrawal may show only when the life is missing from the next extract."""
    leave_out: tuple[Year, ...] | None = None
    """Years not to use."""
    weights: dict[Year, Weight] | None = None
    """Years that count for part, such as `{ 1399 = 0.25 }` for an epidemic. A year's exits and
    exposure are both multiplied by its weight, from 0 to 1. Any other year has the weight 1."""
    late_reports: bool | None = None
    """Whether to allow for exits that are not yet reported. If 90% of a year's deaths are known
    so far, its exposure is multiplied by 0.9. By default, true if there are enough extracts to
    estimate that share."""
    min_events: Annotated[int, Field(ge=0)] | None = None
    """A series with fewer exits is refused, unless its method is `credibility`. By default, 10."""

    @field_validator("ages")
    @classmethod
    def _are_in_order(cls, ages: tuple[int, int] | None) -> tuple[int, int] | None:
        if ages and ages[0] >= ages[1]:
            raise ValueError("write the youngest age and then the oldest, such as [20, 70]")
        return ages


class Series(Fitting):
    """Settings for the series that match this entry's `decrement`, `sex` and `state`."""

    decrement: Literal["death", "disability", "withdrawal"] | None = None
    """The decrement that it is for. By default, each."""
    sex: Literal["male", "female", "all"] | None = None
    """The sex that it is for; `all` is the two together. By default, each of the three."""
    state: Literal["active", "retired", "disabled", "all"] | None = None
    """The state that it is for; `all` is the states together. By default, each of the four."""

    def matches(self, state: str, decrement: str, sex: str) -> bool:
        asked = ((self.state, state), (self.decrement, decrement), (self.sex, sex))
        return all(wanted in (None, actual) for wanted, actual in asked)


class Graduation(Fitting):
    """How to graduate every series, and the exceptions."""

    series: tuple[Series, ...] = ()
    """Settings for some series. A later entry overrides an earlier one. An entry that changes
    `method` does not inherit the earlier method's settings, such as `smoothing`."""

    def of(self, state: str, decrement: str, sex: str) -> Fitting:
        """The settings of one series. `method` is None if none is named."""
        merged: dict[str, object] = {}
        for layer in (self, *(e for e in self.series if e.matches(state, decrement, sex))):
            given = layer.model_dump(include=set(Fitting.model_fields), exclude_none=True)
            dropped: tuple[str, ...] = ()
            # Settings given without a method are those of a P-spline.
            before = merged.get("method", "pspline")
            if given.get("method", before) != before:
                dropped = METHOD_SETTINGS
                if given["method"] == "adaptive" and "method" not in merged:
                    dropped = tuple(set(dropped) - {"breaks"})
            elif given.keys() & {"smoothing", "dimension"}:
                dropped = ("smoothing", "dimension")
            merged = {key: value for key, value in merged.items() if key not in dropped} | given
        return Fitting.model_validate(merged)
