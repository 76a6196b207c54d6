"""The tables of a study that has factors, amounts or duration."""

from lifetally.dictionary.pipeline import EXPOSURE
from lifetally.dictionary.soundness import VERDICT
from lifetally.dictionary.spec import TableSpec

_DECREMENT = {"decrement": "`death`, `disability`, `retirement` or `withdrawal`."}
_FACTOR = {
    "factor": "The factor's name in the study, or `sex` or `duration`.",
    "state": "For `duration`, the state in which it is counted. Otherwise `all`.",
}
_LEVEL = {"level": "The level. Bands are numbered from 1, the lowest. An empty value is `unknown`."}
_EVENTS = {"events": "The number of exits."}
_LIMITS = {"lower": "Its lower 95% limit.", "upper": "Its upper 95% limit."}
_WEIGHT = {"weight": "`lives`, or the name of the amount by which each life is weighted."}
_CREDIBILITY = {"credibility": "From 0 to 1. It is 1 from 1,082 exits, or their equal by amounts."}
_PART = {
    "state": "`all` for a level. For an amount, each state in which it is paid.",
    "sex": "`male`, `female` or `all`.",
    "factor": "The factor's name, or `all` in a table by amounts.",
    "level": "The level, or `all` in a table by amounts.",
    **_WEIGHT,
    "age": "Exact age, whatever the study's age basis.",
}
_EX = {"ex": "The complete expectation of life, in years."}

EXPOSURE_BY_FACTOR = TableSpec(
    "exposure_by_factor",
    "`exposure`, split by each factor and by duration. Many of its cells hold one person, so it "
    "stays in the warehouse, and only `export` gives it. It also has a column for each factor. For "
    "each amount it has `NAME_events` (the amounts of those who left), `NAME_exposure` (amount × "
    "years), `NAME_initial_exposure` and `NAME_square_exposure` (amount² × years), in the money "
    "of each extract.",
    {
        **EXPOSURE.columns,
        "duration": "Whole years since entry, retirement or disablement. The value of "
        "`duration.select_years` stands for all longer too.",
    },
)
RELATIVE_RISKS = TableSpec(
    "relative_risks",
    "Each level's rate over that of the level with most exposure, adjusted for age, sex, state, "
    "year and the other factors. Only a study with factors, amounts or duration has this table, "
    "and the next five.",
    {
        **_DECREMENT,
        **_FACTOR,
        **_LEVEL,
        **_EVENTS,
        "exposure": "Central exposure, in years.",
        "relative_risk": "The ratio of the two rates.",
        **_LIMITS,
        "note": "`base` for the level compared with; `no_exits`; or `aliased`, if other factors "
        "imply the level, so that it has no estimate.",
    },
)
FACTOR_TESTS = TableSpec(
    "factor_tests",
    "The likelihood-ratio test of whether a factor's levels differ, given all the others.",
    {
        **_DECREMENT,
        **_FACTOR,
        "statistic": "The rise in deviance if the factor is left out.",
        "freedom": "Its degrees of freedom.",
        "p_value": "The chance of so large a rise if the levels are all alike.",
    },
)
AE_BY_FACTOR = TableSpec(
    "ae_by_factor",
    "Actual against expected exits in each level. It allows for age and sex, but not for the other "
    "factors.",
    {
        **_DECREMENT,
        "basis": "`study` for the study's own rates by lives, in each sex, state and year. For "
        "deaths also `standard`: the standard table, with no allowance for late reports.",
        "factor": "The factor's name in the study, or `state` or `duration`.",
        "state": _FACTOR["state"],
        **_LEVEL,
        **_WEIGHT,
        **_EVENTS,
        "actual": "The exits, weighted. An amount counts as a multiple of its year's mean.",
        "expected": "The exits that the basis expects, weighted in the same way.",
        "ae": "actual / expected.",
        **_LIMITS,
        **_CREDIBILITY,
    },
)
LIFE_TABLES_BY_FACTOR = TableSpec(
    "life_tables_by_factor",
    "The life table of each level, and the table weighted by each amount. One with few deaths is "
    "drawn towards the table of all lives.",
    {**_PART, "qx": "The chance of dying within a year.", **_EX, **VERDICT},
)
LIFE_EXPECTANCY_BY_FACTOR = TableSpec(
    "life_expectancy_by_factor",
    "Life expectancy from `life_tables_by_factor`, at the ages that the study quotes.",
    {
        **_PART,
        **_EX,
        "ex_lower": "Its lower 95% limit, from the number of its own deaths alone.",
        "ex_upper": "Its upper 95% limit. It is empty if there are no deaths.",
        "difference": "ex less that of all lives of this state and sex, in years.",
        "events": "The number of deaths.",
        **_CREDIBILITY,
        **VERDICT,
    },
)
SELECT_TABLES = TableSpec(
    "select_tables",
    "Death rates by age and by duration in the state. The longest duration stands for all longer.",
    {
        "state": "`active`, `retired` or `disabled`.",
        "sex": _PART["sex"],
        "age": "The exact age reached.",
        "duration": "Whole years since entry, retirement or disablement, from 0.",
        "qx": "The chance of dying within a year.",
        **VERDICT,
    },
)

TABLES = (
    RELATIVE_RISKS,
    FACTOR_TESTS,
    AE_BY_FACTOR,
    LIFE_TABLES_BY_FACTOR,
    LIFE_EXPECTANCY_BY_FACTOR,
    SELECT_TABLES,
)
