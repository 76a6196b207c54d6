"""The tables of the graduation stage. A series is one state, decrement and sex."""

from lifetally.dictionary.spec import TableSpec

_SERIES = {
    "state": "`active`, `retired`, `disabled`, or `all` for the three together.",
    "decrement": "`death`; for active lives also `disability` and `withdrawal`.",
    "sex": "`male`, `female`, or `all` for the two together.",
}
_AGE = {"age": "Age on the study's basis."}
_YEAR = {"year": "The year, in the study's calendar."}
_EVENTS = {"events": "Exits by this decrement."}
_CRUDE = {
    "crude": "The crude probability of exit q: by default 1 − exp(−events / exposure).",
    "crude_lower": "Its exact lower 95% limit.",
    "crude_upper": "Its exact upper 95% limit.",
}
_FITTED_EXPOSURE = {
    "exposure": "Central exposure in the years used. Each year's exposure is multiplied by the "
    "share of its exits reported so far. If years are weighted, so are their exits and exposure."
}
_REPORTED = {"decrement": "`death`, `disability` or `retirement`, for all states and sexes."}
_LAG = {
    "lag": "The delay in reporting: 0 is the extract of the exit's year, 1 is the next extract."
}

CRUDE_RATES = TableSpec(
    "crude_rates",
    "Crude rates of each series (one state, decrement and sex) by year and age. They are not "
    "adjusted for late reports.",
    {**_SERIES, **_YEAR, **_AGE, **_EVENTS, "exposure": "Central exposure, in years.", **_CRUDE},
)
POOLED_RATES = TableSpec(
    "pooled_rates",
    "Crude rates of each series by age, for all the years used together. This includes series "
    "that could not be graduated.",
    {**_SERIES, **_AGE, **_EVENTS, **_FITTED_EXPOSURE, **_CRUDE},
)
GRADUATED_RATES = TableSpec(
    "graduated_rates",
    "Each graduated series, age by age. At an age with no exposure, the crude rate and the "
    "residual are empty.",
    {
        **_SERIES,
        **_AGE,
        **_EVENTS,
        **_FITTED_EXPOSURE,
        **_CRUDE,
        "graduated": "The graduated probability of exit q = 1 − exp(−m).",
        "lower": "The lower edge of its 95% band.",
        "upper": "The upper edge of its 95% band.",
        "m": "The graduated central rate.",
        "expected": "Exposure × m.",
        "z": "The residual: (events − expected) / √(dispersion × expected).",
        "extrapolated": "Whether the age lies outside the ages with exposure.",
        "thin": "Whether fewer than 5 exits are expected. The rate then depends mostly on other "
        "ages.",
    },
)
GRADUATIONS = TableSpec(
    "graduations",
    "A row for each series: how it was graduated and with what verdict, or why it was refused.",
    {
        **_SERIES,
        "method": "The method's name, as in the study.",
        "years": "The years used, such as `1390-1392`.",
        "applies_at": "The date at which the pooled rates apply, in the study's calendar: the mean "
        "of the middles of the years used, weighted by `year_weight` × `expected` in "
        "`ae_by_year`.",
        "late_reports": "Whether exposure was scaled for exits not yet reported.",
        "first_age": "The youngest age with exposure.",
        "last_age": "The oldest age with exposure.",
        **_EVENTS,
        **_FITTED_EXPOSURE,
        "breaks": "The ages at which a jump was found or given, with spaces between.",
        "smoothing": "The penalty's weight λ (for `adaptive`, at the middle age), or a kernel's or "
        "moving average's width in years.",
        "edf": "The effective dimension: the effective number of parameters of the curve.",
        "dispersion": "The variance of exits divided by their Poisson variance, at least 1.",
        "deviance": "The Poisson deviance.",
        "aic": "Deviance + 2 × edf.",
        "bic": "Deviance + ln(ages with exposure) × edf.",
        "verdict": "`passed` (no test fails), `doubtful` (some do, as chance or overdispersion "
        "can explain), `failed`, `untested` (too few exits) or `refused` (there is no fit).",
        "tests_failed": "The tests that fail, with commas between.",
        "suggested_break": "An age at which the residuals show a jump that was not allowed for.",
        "remarks": "Why the series was refused, or other notes on the fit.",
    },
)
GRADUATION_TESTS = TableSpec(
    "graduation_tests",
    "Each test of each graduated series, on ages pooled until 5 exits are expected.",
    {
        **_SERIES,
        "test": "Its name.",
        "statistic": "The test statistic.",
        "p_value": "The chance of a statistic at least this extreme, if the graduated rates are "
        "true. Empty for smoothness, which is judged against a fixed limit.",
        "verdict": "`pass`, `fail` (at 5%) or `untested`.",
        "meaning": "What the result says, in words.",
    },
)
GRADUATION_PARAMETERS = TableSpec(
    "graduation_parameters",
    "The parameters of each law, and the size of each break.",
    {
        **_SERIES,
        "parameter": "Its name in the formula; `jump_at_61` is the ratio of rates across a break.",
        "estimate": "Its value.",
        "standard_error": "Its standard error. Empty if the data do not determine it.",
    },
)
LATE_TRIANGLE = TableSpec(
    "late_triangle",
    "The exits of each year that were known at each lag. Empty for a history file.",
    {**_REPORTED, **_YEAR, **_LAG, "events_known": "All exits reported up to this lag."},
)
LATE_SHARES = TableSpec(
    "late_shares",
    "The share of exits known at each lag, by the chain-ladder method. Empty if there is too "
    "little data.",
    {**_REPORTED, **_LAG, "share_known": "From 0 to 1. It is taken as 1 at the longest lag seen."},
)
AE_BY_YEAR = TableSpec(
    "ae_by_year",
    "Actual against expected exits in each year, on the series' own graduated rates.",
    {
        **_SERIES,
        **_YEAR,
        "used": "Whether the year was used in the fit.",
        "year_weight": "How much the year counts in the fit, from 0 to 1.",
        "share_known": "The share of the year's exits taken as reported; 1 without adjustment.",
        "actual": "Exits reported, at the graduated ages.",
        "expected": "Exposure × share known × graduated m.",
        "ae": "Actual / expected.",
        "lower": "Its exact lower 95% limit.",
        "upper": "Its exact upper 95% limit.",
        "credibility": "√(actual / 1,082), at most 1.",
        "ae_unadjusted": "Actual / expected, with no adjustment for late reports.",
    },
)

TABLES = (
    CRUDE_RATES,
    POOLED_RATES,
    GRADUATED_RATES,
    GRADUATIONS,
    GRADUATION_TESTS,
    GRADUATION_PARAMETERS,
    LATE_TRIANGLE,
    LATE_SHARES,
    AE_BY_YEAR,
)
