"""What a release for outside readers holds. A table or a column that is not here is left out."""

from lifetally.dictionary.spec import TableSpec

EXPERIENCE = TableSpec(
    "experience",
    "Exits and exposure in bands of age, with all the years together. Only a release for outside "
    "readers has this table, and it has no other table of counts.",
    {
        "sex": "`male` or `female`.",
        "state": "`active`, `retired` or `disabled`.",
        "decrement": "`death`, `disability`, `retirement` or `withdrawal`.",
        "first_age": "The band's first age, on the study's basis. It is empty in the lowest band.",
        "last_age": "Its last age. It is empty in the highest band.",
        "lives": "The lives, each counted once in each year.",
        "events": "The number of exits.",
        "central_exposure": "The years exposed, to the nearest year.",
    },
)

_LIFE = "age qx lx dx Lx Tx ex mx extrapolated"
_PART = "state sex factor level weight age"
ESTIMATES = {
    name: columns.split()
    for name, columns in {
        "graduated_rates": "state decrement sex age graduated lower upper",
        "life_tables": f"state sex {_LIFE} ex_lower ex_upper verdict",
        "abridged_tables": f"state sex width {_LIFE}",
        "cohort_tables": f"sex born {_LIFE}",
        "life_expectancy": "sex age ex ex_lower ex_upper standard standard_ex difference verdict",
        "findings": "finding sex tables verdict years effect_on_e60 allowed_for",
        "premiums": "sex product age term amount single_premium lower upper annual_premium "
        "standard_single_premium standard interest conventions verdict",
        "relative_risks": "decrement factor state level relative_risk lower upper note",
        "life_tables_by_factor": f"{_PART} qx ex verdict",
        "life_expectancy_by_factor": f"{_PART} ex ex_lower ex_upper difference verdict",
        "select_tables": "state sex age duration qx verdict",
    }.items()
}
"""The columns of each table of results that are fitted, and count nobody."""
