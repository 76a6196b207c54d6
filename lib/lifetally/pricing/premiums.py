"""Level premiums, net and gross, by the equivalence principle; and reserves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.pricing.cashflows import CashFlows, Frequency, Leg, Timing
from lifetally.pricing.interest import Discount, Interest
from lifetally.pricing.notation import (
    MAX_YEARS,
    not_a_rate,
    not_between,
    not_whole,
    parse_rate,
    percent,
    split_steps,
    years_in_words,
)
from lifetally.pricing.products import MAX_AMOUNT, Product
from lifetally.pricing.results import Basis, Sheet
from lifetally.rates import Floats
from lifetally.tables import LifeTable


@dataclass(frozen=True, kw_only=True)
class Expenses:
    """What a gross premium pays for, beside the benefits.

    `initial` (at issue) and `yearly` (at the start of every year in force) are shares of the
    product's amount; `fee` is a sum of money, due with `yearly`. `claims` is a share of each
    benefit. `collection` is a share of each premium, and so is `commission`, which may fall in
    steps: `"40%:1,5%:4"` is 40% in the first year, 5% in the next four, and then nothing.
    """

    initial: float = 0.0
    yearly: float = 0.0
    fee: float = 0.0
    claims: float = 0.0
    collection: float = 0.0
    commission: str = "0%"

    def __post_init__(self) -> None:
        refuse(self._problems())
        if self.share_of_premiums(MAX_YEARS + 1).max() >= 1:
            raise InputError("Commission and collection take a whole premium. Make them smaller.")

    def share_of_premiums(self, years: int) -> Floats:
        """Commission and collection in each policy year."""
        steps = split_steps(str(self.commission), "commission")
        rates = [parse_rate(rate, "commission") for rate, _ in steps]
        refuse(problem for rate in rates for problem in not_a_rate("commission", rate))
        commission = np.repeat([*rates, 0.0], [*(length or years for _, length in steps), years])
        return np.asarray(commission[:years] + self.collection)

    def __str__(self) -> str:
        parts = [
            (self.initial, f"{percent(self.initial)} of the amount at issue"),
            (self.yearly, f"{percent(self.yearly)} of the amount a year"),
            (self.fee, f"a fee of {self.fee:g} a year"),
            (self.claims, f"{percent(self.claims)} of benefits"),
            (self.collection, f"{percent(self.collection)} of premiums"),
            (self.commission != "0%", f"commission {self.commission}"),
        ]
        return ", ".join(words for given, words in parts if given) or "none"

    def _problems(self) -> Iterator[str]:
        for name in ("initial", "yearly", "claims", "collection"):
            yield from not_a_rate(name, getattr(self, name))
        yield from not_between("fee", self.fee, 0, MAX_AMOUNT)


@dataclass(frozen=True, kw_only=True)
class Premiums:
    """How level premiums are paid: in advance, `frequency` times a year, for `term` years.

    With no `term` they are paid throughout an insurance, and during an annuity's deferment. An
    annuity that is not deferred is bought by a single premium.
    """

    term: int | None = None
    frequency: Frequency = 1
    expenses: Expenses | None = None

    def __post_init__(self) -> None:
        if self.term is not None:
            refuse(not_whole("premium term", self.term, 1, MAX_YEARS))
        Timing(self.frequency)

    @property
    def names(self) -> list[str]:
        """The premiums that a result shows."""
        net = ["single_premium", "annual_premium"]
        return net + [f"gross_{name}" for name in net if self.expenses]


@dataclass(frozen=True, eq=False)
class Policy:
    """A product with its premiums, laid out over its years."""

    product: Product
    years: int
    premiums: Premiums = field(default_factory=Premiums)

    def __post_init__(self) -> None:
        if self.premium_term > self.years:
            raise InputError(
                f"Premiums for {self.premium_term} years outlast the contract, which ends after "
                f"{years_in_words(self.years)}. Shorten the premium term."
            )
        if not self.premium_term and self.premiums.frequency != 1:
            raise InputError(
                "An annuity that is not deferred has a single premium, which has no frequency. "
                "Give a premium term, or leave the premium frequency out."
            )

    @property
    def premium_term(self) -> int:
        """The years of level premiums, or 0 if there is only a single premium."""
        usual = self.product.defer if Leg.WHILE_ALIVE in self.product.legs else self.years
        return int(self.premiums.term or usual)

    def outgo(self, *, gross: bool) -> list[CashFlows]:
        """The benefits and, if gross, the expenses that do not depend on the premium."""
        benefits, expenses = self.product.cash_flows(self.years), self.premiums.expenses
        if not (gross and expenses):
            return [benefits]
        costs = np.full(self.years, expenses.yearly * self.product.amount + expenses.fee, float)
        costs[0] += expenses.initial * self.product.amount
        loaded = {leg: sums * (1 + expenses.claims) for leg, sums in benefits.amounts.items()}
        running = self.product.on_lives(CashFlows({Leg.WHILE_ALIVE: costs}, Timing()), "in_force")
        return [replace(benefits, amounts=loaded), running]

    def income(self, *, gross: bool, single: bool = False) -> CashFlows:
        """What the insurer keeps of a premium of 1 a year, or of a single premium of 1."""
        term = 0 if single else self.premium_term
        kept = (np.arange(self.years) < max(term, 1)).astype(float)
        if gross and self.premiums.expenses:
            kept *= 1 - self.premiums.expenses.share_of_premiums(self.years)
        timing = Timing(self.premiums.frequency, method=self.product.method) if term else Timing()
        return self.product.on_lives(CashFlows({Leg.WHILE_ALIVE: kept}, timing), "premiums")

    def quotes(self) -> dict[str, Callable[[Floats, Discount], Floats]]:
        """Each premium that the policy has, as a function of mortality and interest."""

        def quote(gross: bool, single: bool) -> Callable[[Floats, Discount], Floats]:
            outgo, income = self.outgo(gross=gross), self.income(gross=gross, single=single)
            return lambda q, v: sum(flows.mean(q, v) for flows in outgo) / _paid(income.mean(q, v))

        return {
            name: quote(gross="gross" in name, single="single" in name)
            for name in self.premiums.names
            if self.premium_term or "single" in name
        }

    def basis(self, table: LifeTable, interest: Interest, *notes: str) -> Basis:
        words = []
        if self.premium_term:
            span = years_in_words(self.premium_term)
            if self.product.term is None and self.premium_term == self.years:
                span = "life"
            words.append(f"premiums {Timing(self.premiums.frequency).instalments} for {span}")
        if self.premiums.expenses:
            words.append(f"expenses: {self.premiums.expenses}")
        split = self.premiums.frequency != 1
        return self.product.basis(table, interest, *words, *notes, split=split)


def _paid(annuity: Floats) -> Floats:
    """The value of the premiums, which a level premium is divided by."""
    if not annuity.all():
        raise InputError(
            "The life's first q is 1, so under a constant force it dies at once and pays no "
            "continuous premium. Use the method `uniform`, or yearly premiums."
        )
    return annuity


def reserves(
    product: Product, table: LifeTable, interest: Interest, premiums: Premiums | None = None
) -> Sheet:
    """The prospective reserve at each policy anniversary, for a life then alive, or both of two.

    It stands before that day's premium and payment in advance, and after its payment in arrear.
    `benefits` and `premiums` are the values of those still to come. With expenses there is a
    `gross_reserve` too.
    """
    q = product.deaths(table)
    policy = Policy(product, len(q), premiums or Premiums())
    discount = interest.discount(len(q))
    # A term's last anniversary has a row, which holds what matures on it.
    count = len(q) + (product.term is not None)
    if product.second and product.term is None:
        first = product.impairment.deaths(table, product.age, None)
        count = min(len(first), len(product.second.deaths(None)))

    def to_come(gross: bool) -> tuple[Floats, Floats]:
        outgo = policy.outgo(gross=gross)
        owed = np.sum([flows.to_come(q, discount) for flows in outgo], axis=0)
        income = policy.income(gross=gross).to_come(q, discount)
        maturity = outgo[0].amounts.get(Leg.ON_SURVIVAL, np.zeros(1))[-1]
        due = owed[0] * (income / _paid(income[:1]))
        return np.append(owed, maturity)[:count], np.append(due, 0.0)[:count]

    benefits, due = to_come(gross=False)
    columns = {
        "year": np.arange(count),
        "age": product.age + np.arange(count),
        "benefits": benefits,
        "premiums": due,
        "reserve": benefits - due,
    }
    if policy.premiums.expenses:
        columns["gross_reserve"] = np.subtract(*to_come(gross=True))
    note = "reserves are prospective, before the anniversary's premium"
    note += ", while both lives are alive" if product.second else ""
    return Sheet(policy.basis(table, interest, note), columns)
