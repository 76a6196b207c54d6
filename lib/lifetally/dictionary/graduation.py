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
    "exposure": "Central exposure in the years used, each year's times its share of exits known."
}
_REPORTED = {"decrement": "`death`, `disability` or `retirement`, for all states and sexes."}
_LAG = {"lag": "Extracts after the exit's own: 0 is on time."}

CRUDE_RATES = TableSpec(
    "crude_rates",
    "Crude rates of each series by year and age, as reported: late reports are not allowed for.",
    {**_SERIES, **_YEAR, **_AGE, **_EVENTS, "exposure": "Central exposure, in years.", **_CRUDE},
)
POOLED_RATES = TableSpec(
    "pooled_rates",
    "Crude rates of each series by age, over the years used. A refused series is here too.",
    {**_SERIES, **_AGE, **_EVENTS, **_FITTED_EXPOSURE, **_CRUDE},
)
GRADUATED_RATES = TableSpec(
    "graduated_rates",
    "Each graduated series, age by age. Crude rates and residuals are empty without exposure.",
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
        "thin": "Whether fewer than 5 exits are expected, so that the rate rests on other ages.",
    },
)
GRADUATIONS = TableSpec(
    "graduations",
    "A row for each series: how it was graduated and with what verdict, or why it was refused.",
    {
        **_SERIES,
        "method": "The method's name, as in the study.",
        "years": "The years used, such as `1390-1392`.",
        "late_reports": "Whether exposure was scaled for exits not yet reported.",
        "first_age": "The youngest age with exposure.",
        "last_age": "The oldest.",
        **_EVENTS,
        **_FITTED_EXPOSURE,
        "breaks": "The ages at which a jump was allowed, with spaces between.",
        "smoothing": "The penalty's weight λ, or a kernel's or moving average's width in years.",
        "edf": "The effective dimension: how many parameters the curve is worth.",
        "dispersion": "The variance of exits over their Poisson variance, at least 1.",
        "deviance": "The Poisson deviance.",
        "aic": "Deviance + 2 × edf.",
        "bic": "Deviance + ln(ages with exposure) × edf.",
        "verdict": "`passed` (no test fails), `doubtful` (some do, as chance or overdispersion "
        "can explain), `failed`, `untested` (too few exits) or `refused` (there is no fit).",
        "tests_failed": "The tests that fail, with commas between.",
        "suggested_break": "An age at which the residuals show a jump that was not allowed for.",
        "remarks": "Why it was refused, or what else to know of the fit, in words.",
    },
)
GRADUATION_TESTS = TableSpec(
    "graduation_tests",
    "Each test of each graduated series, on ages pooled until 5 exits are expected.",
    {
        **_SERIES,
        "test": "Its name.",
        "statistic": "The figure that it measures.",
        "p_value": "The chance of a figure as extreme if the graduation is true. "
        "Empty for smoothness, which is judged against a fixed limit.",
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
    {**_REPORTED, **_YEAR, **_LAG, "events_known": "Exits reported by then, cumulated."},
)
LATE_SHARES = TableSpec(
    "late_shares",
    "The share of exits known at each lag, by chain-ladder. Empty with too little to tell.",
    {**_REPORTED, **_LAG, "share_known": "From 0 to 1. It is taken as 1 at the longest lag seen."},
)
AE_BY_YEAR = TableSpec(
    "ae_by_year",
    "Actual against expected exits in each year, on the series' own graduated rates.",
    {
        **_SERIES,
        **_YEAR,
        "used": "Whether the year was used in the fit.",
        "share_known": "The share of the year's exits taken as reported; 1 without adjustment.",
        "actual": "Exits reported, at the graduated ages.",
        "expected": "Exposure × share known × graduated m.",
        "ae": "Actual / expected.",
        "lower": "Its exact lower 95% limit.",
        "upper": "Its exact upper 95% limit.",
        "credibility": "√(actual / 1,082), at most 1.",
        "ae_unadjusted": "Actual / expected if every exit were taken as reported.",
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
