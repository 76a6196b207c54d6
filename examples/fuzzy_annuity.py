"""A deferred annuity under fuzzy interest, on TD 88-90.

    python examples/fuzzy_annuity.py

A man of 62 pays premiums for 3 years, and then draws 1 a year in advance for 10. Interest follows
Regulation 68, each step give or take 2 points. The published example discounts at spot rates; the
chained figures are beside it.
"""

from lifetally.pricing import Annuity, Interest, fuzzy_price
from lifetally.tables import standard_table

ANNUITY = Annuity(age=62, defer=3, term=10)


def main() -> None:
    table = standard_table("TD 88-90")
    for spot in (True, False):
        interest = Interest.parse("regulation-68", spot=spot, spread=0.02)
        fuzzy = fuzzy_price(ANNUITY, table, interest, quantiles=[0.1], alphas=[0, 0.5, 1])
        print(*fuzzy.basis.lines(), "", sep="\n")
        print(f"{'α':<16}" + "".join(f"{alpha:<20}" for alpha in (1, 0.5, 0)).rstrip())
        for name, number in fuzzy.numbers.items():
            cuts = ("[{:.4f}, {:.4f}]".format(*number.cut(alpha)) for alpha in (1, 0.5, 0))
            print(f"{name:<16}" + "    ".join(cuts))
        print(f"{'feng_variance':<16}{fuzzy.feng_variance:.4f}\n")
        outcomes = fuzzy.outcomes().to_frame().set_index(["alpha", "death_after"])
        widest = outcomes.xs(0.0).assign(centre=outcomes.xs(1.0)["lower"]).reset_index()
        shown = widest[["death_after", "probability", "lower", "centre", "upper"]]
        print("Outcomes, with their cuts at α = 0:")
        print(shown.astype({"death_after": int}).round(4).to_string(index=False), end="\n\n")


if __name__ == "__main__":
    main()
