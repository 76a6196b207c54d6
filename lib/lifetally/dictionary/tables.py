"""The tables that the tabulate stage gives."""

from lifetally.dictionary.soundness import VERDICT
from lifetally.dictionary.spec import TableSpec
from lifetally.terms import DECREMENTS

_STATE = {"state": "`active`, `retired`, `disabled`, or `all` for the three together."}
_SEX = {"sex": "`male`, `female` or `all`."}
_AGE = {"age": "Exact age, whatever the study's age basis."}
_STANDARD = {"standard": "The standard table's name."}
_EXTRAPOLATED = {"extrapolated": "Whether the rate lies beyond the data."}
_LIMITS = {
    "ex_lower": "Its lower 95% limit, allowing for sampling error, late reports and the closure.",
    "ex_upper": "Its upper 95% limit.",
}
_LIFE = {
    "qx": "The chance of dying before the next row's age.",
    "lx": "The number alive at this age, out of 100,000 at the first age.",
    "dx": "Deaths before the next row's age.",
    "Lx": "Years lived before the next row's age.",
    "Tx": "Years lived above this age.",
    "ex": "The complete expectation of life, in years.",
    "mx": "The central death rate, dx / Lx.",
}

LIFE_TABLES = TableSpec(
    "life_tables",
    "The period life table of each state and sex, closed at old ages. Active lives are healthier "
    "than the pensioners that they become, so quote life expectancy from state `all`.",
    {
        **_STATE,
        **_SEX,
        **_AGE,
        **_LIFE,
        "px": "The chance of living to the next age.",
        "mu": "The force of mortality at this exact age.",
        "curtate_ex": "The expected number of whole years still to be lived.",
        **_LIMITS,
        **_EXTRAPOLATED,
        **VERDICT,
    },
)
LIFE_EXPECTANCY = TableSpec(
    "life_expectancy",
    "Life expectancy of all states together, at 20 and 60 unless the study names other ages. "
    "An age outside the table has no row.",
    {
        **_SEX,
        **_AGE,
        "ex": _LIFE["ex"],
        **_LIMITS,
        **_STANDARD,
        "standard_ex": "The expectation of life on the standard table.",
        "difference": "ex − standard_ex, in years.",
        "extrapolated_from": "The first age whose rate is extrapolated.",
        "share_extrapolated": "The share of ex that is lived at extrapolated ages, 0 to 1.",
        **VERDICT,
    },
)
CLOSURES = TableSpec(
    "closures",
    "The results at age 60 under each closure (method of extrapolating to old ages), for all "
    "states together. A closure that cannot be fitted has no row.",
    {
        **_SEX,
        "closure": "`kannisto`, `coale-kisker`, `denuit-goderniaux` or `standard`.",
        "chosen": "Whether the life table uses it.",
        "extrapolated_from": "The first age whose rate is extrapolated.",
        "age": "60, or the table's nearest age.",
        "ex": _LIFE["ex"],
        "interest": "The yearly rate of interest of the annuity, as a fraction.",
        "annuity": "The value of 1 a year for life, paid in advance.",
        "ex_change": "ex minus the ex of the chosen closure, in years.",
        "annuity_change": "annuity / the annuity of the chosen closure − 1.",
    },
)
COMPARISON = TableSpec(
    "comparison",
    "The life table of all states together against the standard table, at the ages that both "
    "tables have.",
    {
        **_SEX,
        **_STANDARD,
        **_AGE,
        "qx": "The study's chance of dying within a year.",
        "standard_qx": "The standard table's.",
        "ratio": "qx / standard_qx.",
        "ex": "The study's complete expectation of life.",
        "standard_ex": "The standard table's.",
        "difference": "ex − standard_ex, in years.",
        **_EXTRAPOLATED,
    },
)
CROSSINGS = TableSpec(
    "crossings",
    "The ages at which the study's death rates cross the standard table's.",
    {
        **_SEX,
        **_STANDARD,
        "age": "The age of the crossing, interpolated.",
        "becomes": "Whether the study's rates are `higher` or `lower` after it.",
        **_EXTRAPOLATED,
    },
)
ABRIDGED_TABLES = TableSpec(
    "abridged_tables",
    "Each life table in groups of five years, the last of them open.",
    {
        **_STATE,
        **_SEX,
        "age": "The exact age at which the group begins.",
        "width": "The group's width in years; empty for the last, open group.",
        **_LIFE,
        "ax": "Years lived in the group by those who die in it.",
        "extrapolated": "Whether any of its rates lies beyond the data.",
    },
)
IMPROVEMENT = TableSpec(
    "improvement",
    "The yearly fall in the death rates of all states together, fitted to the study's years. "
    "Empty unless the study sets `tables.improvement` to `fitted`.",
    {
        **_SEX,
        "age": "Age on the study's basis.",
        "improvement": "The yearly fall, as a fraction.",
    },
)
COHORT_TABLES = TableSpec(
    "cohort_tables",
    "Life tables by year of birth, for all states together. They are the period table projected "
    "with `tables.improvement`. Empty unless the study has that setting.",
    {**_SEX, "born": "The year of birth.", **_AGE, **_LIFE, **_EXTRAPOLATED},
)
SERVICE_TABLE = TableSpec(
    "service_table",
    "Active members under all four decrements. Each force is constant within a year of age. "
    "Retirement rates are crude, so that their peaks are kept. A series that could not be "
    "graduated also uses its crude rates.",
    {
        **_SEX,
        **_AGE,
        "lx": "Members still active at this age, out of 100,000 at the first age.",
        **{name: f"Those who leave by {name} within the year." for name in DECREMENTS},
        **{f"q_{name}": f"The dependent rate of {name}." for name in DECREMENTS},
        **{
            f"independent_{name}": f"The rate of {name} with no other exits." for name in DECREMENTS
        },
        "working_life": "Expected years until first leaving, up to the end of the table.",
    },
)
WORKING_LIFE = TableSpec(
    "working_life",
    "The expected future service of an active member, at every tenth age of the service table.",
    {
        **_SEX,
        **_AGE,
        "working_life": "Expected years until first leaving, up to the end of the table.",
        "without_withdrawal": "`working_life` if no one withdrew, or if everyone who withdrew "
        "returned at once.",
        **{name: f"The chance of leaving by {name}." for name in DECREMENTS},
        "still_active": "The chance of being active at the end of the table.",
        "retirement_age": "The mean exact age at retirement of those who will retire.",
    },
)
RETIREMENT_AGES = TableSpec(
    "retirement_ages",
    "The study's retirements by age.",
    {
        **_SEX,
        "age": "Age last birthday at retirement, whatever the study's age basis.",
        "retirements": "How many.",
        "share": "Their share of this sex's retirements.",
        "cumulative_share": "The share at this age or younger.",
    },
)
RETIREMENT_SERVICE = TableSpec(
    "retirement_service",
    "The study's retirements by years since entry.",
    {
        **_SEX,
        "service": "Whole years since first entry.",
        "retirements": "How many.",
        "share": "Their share of this sex's retirements.",
        "cumulative_share": "The share with this service or less.",
    },
)
_RATE_LIMITS = {"lower": "The rate's lower 95% limit.", "upper": "Its upper 95% limit."}
MOVES = TableSpec(
    "moves",
    "Crude rates of the moves between states. A life is `inactive` from a withdrawal, or the "
    "closure of its pension, until it is next exposed or the study ends; its death is seen only if "
    "reported. Empty unless the study sets `tables.between_states` or has `closed` rows.",
    {
        **_SEX,
        "from": "`active`, `inactive`, `disabled` or `retired`.",
        "to": "Another of those, or `dead`. From `disabled` to `active` is a recovery.",
        "age": "Age on the study's basis.",
        "events": "How many made the move.",
        "exposure": "Years spent in the state that is left.",
        "rate": "events / exposure.",
        **_RATE_LIMITS,
    },
)
STATE_CHANCES = TableSpec(
    "state_chances",
    "The chance of being in each state at each age, for a life that is active at the first age. "
    "It uses the rates in `moves`, and is empty if `moves` is empty.",
    {
        **_SEX,
        **_AGE,
        "active": "The chance of being active.",
        "inactive": "The chance of being inactive, or of an unreported death while inactive.",
        "disabled": "The chance of receiving a disability pension.",
        "retired": "The chance of receiving a retirement pension.",
        "dead": "The chance of being known to have died.",
    },
)
CASE_CLOSURES = TableSpec(
    "case_closures",
    "The rate at which pension cases close, for both sexes. Every death is taken to open a "
    "survivors' pension. Empty unless an extract has `closed` rows.",
    {
        "kind": "`retirement`, `disability` or `survivors`.",
        "duration": "Whole years since the case began.",
        "closures": "Cases that ended: by a `closed` row, or by the pensioner's death.",
        "deaths": "Those of them that ended by the pensioner's death.",
        "exposure": "Years for which cases were open.",
        "rate": "closures / exposure.",
        **_RATE_LIMITS,
        "q": "The chance of closing within the year, 1 − exp(−rate).",
        "still_open": "The share of cases open at the start of the year. It begins again from 1 "
        "after a duration with no exposure.",
    },
)

TABLES = (
    LIFE_TABLES,
    LIFE_EXPECTANCY,
    CLOSURES,
    COMPARISON,
    CROSSINGS,
    ABRIDGED_TABLES,
    IMPROVEMENT,
    COHORT_TABLES,
    SERVICE_TABLE,
    WORKING_LIFE,
    RETIREMENT_AGES,
    RETIREMENT_SERVICE,
    MOVES,
    STATE_CHANCES,
    CASE_CLOSURES,
)
