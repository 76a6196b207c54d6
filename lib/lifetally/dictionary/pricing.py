"""The table that the pricing stage gives."""

from lifetally.dictionary.soundness import VERDICT
from lifetally.dictionary.spec import TableSpec

PREMIUMS = TableSpec(
    "premiums",
    "Net premiums on the study's life table beside those on the standard table: a row for each "
    "sex, product, age and term.",
    {
        "sex": "`male`, `female` or `all`.",
        "product": "`term`, `whole-life`, `endowment`, `pure-endowment` or `annuity`.",
        "age": "Exact age at issue.",
        "term": "Years of cover or of payment; empty where it is for life.",
        "amount": "The sum insured, or the annuity's yearly payment.",
        "single_premium": "The net single premium on the study's table.",
        "lower": "Its lower 95% limit, from the uncertainty of the graduation; empty if unknown.",
        "upper": "Its upper 95% limit.",
        "standard_single_premium": "The net single premium on the standard table.",
        "difference_percent": "100 × (single_premium / standard_single_premium − 1).",
        "difference_lower": "The same difference, with `lower` in place of `single_premium`.",
        "difference_upper": "The same difference, with `upper` in place of `single_premium`.",
        "annual_premium": "The net level premium on the study's table, paid at the start of each "
        "year of cover; empty for an annuity.",
        "standard_annual_premium": "The same on the standard table.",
        "table": "The name of the study's table.",
        "standard": "The name of the standard table.",
        "interest": "The rates of interest, in words.",
        "conventions": "When the product pays, in words.",
        **VERDICT,
    },
)

TABLES = (PREMIUMS,)
