"""The premium tables of Aalaei (2022), on TD 88-90.

    python examples/td_premiums.py

Net single premiums per 1,000, at 16%, 13% and 10% chained; and the multiplier β that cuts five-year
survival to 90% of the table's, with the curtate life expectancy that it leaves. The paper's own
endowments are misprinted, so these differ from them.
"""

import pandas as pd

from lifetally.pricing import Annuity, Endowment, Impairment, Interest, Term, compare
from lifetally.tables import standard_table

AGES = (40, 50, 60)
TERMS = (10, 20)


def main() -> None:
    table = standard_table("TD 88-90")
    contracts = [
        kind(age=age, term=term, defer=defer, amount=1000)
        for kind, defer in [(Term, 0), (Annuity, 3), (Endowment, 0)]
        for term in TERMS
        for age in AGES
    ]
    premiums = compare(contracts, [table], Interest.parse("regulation-68-2"))
    print(*premiums.basis.lines(), "The annuity is deferred 3 years.", "", sep="\n")
    by_age = premiums.to_frame().pivot(
        index="age", columns=["product", "term"], values="single_premium"
    )
    print(by_age.to_string(float_format="{:.2f}".format), end="\n\n")

    lives = {age: Impairment.from_relative_survival(table, age, 0.9, years=5) for age in AGES}
    rows = [
        (
            age,
            table.expectancy(age, curtate=True),
            life.beta,
            life.life_expectancy(table, age, curtate=True),
        )
        for age, life in lives.items()
    ]
    impaired = pd.DataFrame(rows, columns=["age", "curtate e", "β", "curtate e with β"])
    print(impaired.to_string(index=False, float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
