"""The tables that the valuation gives."""

from lifetally.dictionary.spec import TableSpec

BASES = {
    "study": "the study's own tables, with its improvement if it has one",
    "no_improvement": "the same without improvement",
    "amounts": "the study's tables weighted by pay and pension",
    "standard": "the standard table, with the study's improvement if it has one",
    "standard_no_improvement": "the same without improvement",
    "interest_down": "interest one point lower",
    "interest_up": "interest one point higher",
    "longer_life": "death rates at which pensioners of 60 live a year longer",
}
_CARRIED = {
    "verdict": "The worst verdict on the study's life tables that these lives need: `sound`, "
    "`qualified` or `unsound`.",
    "assumptions": "What the figures assume, in words.",
}
_GROUP = {
    "state": "`active`, `retired`, `disabled`, or `all` for those of them that have a value.",
    "sex": "`male`, `female` or `all`.",
}


def _with_limits(name: str, meaning: str) -> dict[str, str]:
    limits = {f"{name}_{end}": f"Its {end} 95% limit." for end in ("lower", "upper")}
    return {name: meaning, **limits}


LIABILITIES = TableSpec(
    "liabilities",
    "What the fund owes its members on the study's last day, on each basis. Only a study with "
    "`[valuation]` has it. Money is in the unit of the amounts, and is empty without them.",
    {
        **_GROUP,
        "basis": "; ".join(f"`{name}`: {meaning}" for name, meaning in BASES.items()) + ".",
        "lives": "The members on that day.",
        "liability": "The present value of pensions in payment, and of those that past service "
        "has earned.",
        "lower": "Its lower 95% limit, from the tables' uncertainty; on the basis `study` only.",
        "upper": "Its upper 95% limit.",
        "difference_percent": "100 × (liability / that on the basis `study` − 1).",
        "normal_cost": "The present value of what the next year of service earns.",
        "all_benefits": "The present value of all these members' pensions, with future service.",
        **_CARRIED,
    },
)

FUNDING = TableSpec(
    "funding",
    "The liability of all the members who have a value, against the assets. It has one row.",
    {
        **_with_limits("liability", "As in `liabilities`, on the basis `study`."),
        "assets": "As the study gives them.",
        **_with_limits("unfunded", "The liability less the assets. It is negative for a surplus."),
        "funded_ratio": "The assets over the liability.",
        "normal_cost_rate": "The normal cost over the present value of the first year's payroll.",
        "runs_out": "The first year that ends with a negative reserve; empty if there is none.",
        **_CARRIED,
    },
)

PROJECTION = TableSpec(
    "projection",
    "The fund year by year. People are counted at the year's end. Money is that of its own year. "
    "Limits allow for chance and for the tables' uncertainty, and not for wrong assumptions.",
    {
        "year": "The year. The first begins on the day after the study's last.",
        **_with_limits("active", "Active members."),
        "deferred": "Those who have left since the valuation, and wait for a pension.",
        **_with_limits("pensioners", "Retired and disabled members."),
        **_with_limits("survivors", "Spouses paid after a death since the valuation."),
        "entrants": "Those who joined in the year, and are active at its end.",
        "leavers": "Those who left in the year with no pension.",
        **_with_limits("deaths", "Deaths of active and deferred members and of pensioners."),
        "payroll": "The active members' pay.",
        **_with_limits("contributions", "What the fund receives."),
        **_with_limits("benefits", "The pensions paid, with those of survivors."),
        "cost_rate": "Benefits over payroll.",
        "discounted_contributions": "The contributions' value on the study's last day.",
        "discounted_benefits": "The benefits' value on that day.",
        "reserve": "The assets at the year's end. Below 0 they are a debt, with interest.",
        **_CARRIED,
    },
)

LIABILITY_CHANGE = TableSpec(
    "liability_change",
    "How far the life tables have moved the liability since the last release. The members, the "
    "other exits and the assumptions are today's on both sides.",
    {
        **_GROUP,
        "release": "The name of the release.",
        "released_liability": "The liability on that release's life tables.",
        "liability": "The liability on today's.",
        "change": "liability − released_liability.",
        "change_percent": "The same, in per cent of `released_liability`.",
        **_CARRIED,
    },
)

TABLES = (LIABILITIES, FUNDING, PROJECTION, LIABILITY_CHANGE)
