"""The options of `lifetally price`, read into the library's objects."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product as combinations
from pathlib import Path
from typing import Any, get_args

from lifetally.cli.given import Given, flag
from lifetally.cli.reading import table_as_read
from lifetally.errors import InputError, refuse
from lifetally.pricing import Expenses, Impairment, Interest, Premiums, SecondLife
from lifetally.pricing.cashflows import Frequency
from lifetally.pricing.comparison import check_count
from lifetally.pricing.cuts import ALPHAS
from lifetally.pricing.distributions import QUANTILES
from lifetally.pricing.notation import parse_number, parse_rate, plain, split_spread, split_steps
from lifetally.pricing.products import PRODUCTS, Product, product_named
from lifetally.pricing.two_lives import Status
from lifetally.tables import LifeTable
from lifetally.terms import ALL, SEXES
from lifetally.user_tables.source import Source, table_files

TWO_LIVES = ("second_age", "status", "survivor", "second_table", "second_sex")
_EXPENSES = ("initial", "yearly", "fee", "claims", "collection")
_EXAMPLES = {
    "product": f"one of {', '.join(PRODUCTS)}",
    "table": "--table td-88-90, or a file",
    "interest": "--interest 10%, or --interest regulation-68-2",
    "age": "--age 40",
}


class Request(Given):
    """The options of `price`, as the basis, the contracts and the premiums."""

    def needs(self, *names: str) -> None:
        refuse(
            f"{flag(name)} is missing. Give {_EXAMPLES[name]}."
            for name in names
            if not self.has(name)
        )

    @property
    def files(self) -> list[Path]:
        """The files that the command reads."""
        tables = [_sex_and_table(text)[1] for text in self.texts("table")]
        tables += filter(None, [self.text("second_table")])
        portfolio = [Path(self.text("portfolio"))] if self.has("portfolio") else []
        return portfolio + [path for name in tables for path in table_files(name)]

    @cached_property
    def interest(self) -> Interest:
        spread = parse_rate(self.text("spread", "0"), "--spread")
        return Interest.parse(self.text("interest"), spot=self.has("spot"), spread=spread)

    @cached_property
    def tables(self) -> list[tuple[str | None, LifeTable]]:
        """Each table, with the sex that was written before it."""
        named = [_sex_and_table(text) for text in self.texts("table")]
        # A standard table is of one sex already.
        if all(Source.parse(name).is_xtbml for sex, name in named if sex is None):
            self.cannot_use(["sex"], "on standard or XTbML tables")

        return [(sex, _load(name, sex or self.text("sex"))) for sex, name in named]

    @property
    def table_names(self) -> list[str]:
        """Each table as `lifetally table` would take it. A second life's counts as another."""
        texts = self.texts("table") * (1 + self.has("second_age"))
        sex = self.text("sex")
        return [_of_sex(name, own or sex) for own, name in map(_sex_and_table, texts)]

    @cached_property
    def second(self) -> SecondLife | None:
        if (age := self.take("second_age", int)) is None:
            self.cannot_use(TWO_LIVES, "without --second-age")
            return None
        if len(self.tables) > 1 and not self.has("second_table"):
            raise InputError("With several tables, name the second life's with --second-table.")
        sex, name = _sex_and_table(self.text("second_table") or self.texts("table")[0])
        if Source.parse(name).is_xtbml:
            self.cannot_use(["second_sex"], "on a standard or XTbML table")
        if "sex" not in Source.parse(name).choices:
            sex = sex or self.text("sex")
        table = _load(name, self.text("second_sex") or sex or "")
        share = parse_rate(self.text("survivor"), "--survivor") if self.has("survivor") else None
        usual: Status = "joint-life" if share is None else "joint-and-survivor"
        status = self.one_of("status", get_args(Status), usual)
        return SecondLife(age=age, table=table, status=status, share=share)

    @cached_property
    def impairment(self) -> Impairment:
        """The impairment as given. A beta that is to be solved for comes with `products`."""
        solved = [name for name in ("relative_survival", "life_expectancy") if self.has(name)]
        if solved:
            others = ["beta", "extra", "age_shift", *solved[1:]]
            self.cannot_use(others, f"with {flag(solved[0])}, which sets the impairment")
        beta, spread = split_spread(self.text("beta", "1"))
        return Impairment(
            beta=parse_number(beta, "--beta"),
            spread=parse_number(spread, "--beta"),
            extra=parse_rate(self.text("extra", "0"), "--extra"),
            shift=self.take("age_shift", int, 0),
        )

    @property
    def fuzzy(self) -> bool:
        """Whether a spread was written, even one of 0."""
        texts = (self.text(name, "") for name in ("interest", "beta"))
        return self.has("spread") or any(re.search(r"±|\+/?-", text) for text in texts)

    @property
    def settings(self) -> dict[str, Any]:
        """The contract's settings that were given, but for its age and term."""
        typed = {
            "defer": self.take("defer", int),
            "amount": self.take("amount", float),
            "increase": self.take("increase", float),
            "arrear": self.take("arrear", bool),
            "method": self.take("method", str),
        }
        settings: dict[str, Any] = {name: typed[name] for name in typed if self.has(name)}
        if self.has("growth"):
            settings["growth"] = parse_rate(self.text("growth"), "--growth")
        if self.has("frequency"):
            settings["frequency"] = parse_frequency(self.text("frequency"), "--frequency")
        return settings

    @cached_property
    def products(self) -> list[Product]:
        """Each product at each age and term. A setting goes to the products that take it."""
        kinds = list(dict.fromkeys(map(product_named, self.text("product").split(","))))
        ages, settings = self.years("age"), self.settings
        terms: list[int | None] = [*self.years("term")] or [None]
        check_count(len(kinds) * len(ages) * len(terms))
        unwanted = set.intersection(*(set(kind.without) for kind in kinds))
        lives = {age: self._life(age) for age in ages}
        products = []
        for kind, term, age in combinations(kinds, terms, ages):
            own = {**settings, "age": age, "term": term, "impairment": lives[age]}
            own["second"] = self.second
            dropped = set(kind.without) - unwanted
            products.append(kind(**{name: own[name] for name in own if name not in dropped}))
        return list(dict.fromkeys(products))

    @property
    def premiums(self) -> Premiums:
        frequency = parse_frequency(self.text("premium_frequency", "1"), "--premium-frequency")
        expenses = _expenses(self.text("expenses")) if self.has("expenses") else None
        if self.has("commission"):
            expenses = replace(expenses or Expenses(), commission=self.text("commission"))
        return Premiums(term=self.take("premium_term", int), frequency=frequency, expenses=expenses)

    @property
    def quantiles(self) -> Sequence[float]:
        if not self.has("quantiles"):
            return QUANTILES
        return [parse_rate(text, "--quantiles") for text in self._list("quantiles")]

    @property
    def alphas(self) -> Sequence[float]:
        if not self.has("alphas"):
            return ALPHAS
        return [parse_number(text, "--alphas") for text in self._list("alphas")]

    def years(self, name: str) -> list[int]:
        """The whole numbers of `40`, `40,50` or `20-60:5`."""
        found: list[int] = []
        for part in self._list(name) if self.has(name) else []:
            match = re.fullmatch(r"\s*(\d{1,3})(?:-(\d{1,3})(?::([1-9]\d?))?)?\s*", part)
            if not match or int(match[2] or match[1]) < int(match[1]):
                raise InputError(
                    f"{flag(name)} is {self.text(name)!r}. Give whole years: 40, several as "
                    "40,50,60, or a range and its step as 20-60:5."
                )
            found += range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
        return list(dict.fromkeys(found))

    def _list(self, name: str) -> list[str]:
        return plain(self.text(name)).split(",")

    def _life(self, age: int) -> Impairment:
        stated = self.impairment
        if not self.has("relative_survival", "life_expectancy"):
            return stated
        if len(self.tables) > 1:
            raise InputError(
                "Beta can be found for only one table. Give one --table, or give --beta."
            )
        table = self.tables[0][1]
        if (expectancy := self.take("life_expectancy", float)) is not None:
            return Impairment.from_life_expectancy(table, age, expectancy)
        (share, years), *more = split_steps(self.text("relative_survival"), "--relative-survival")
        if more or years is None:
            raise InputError("--relative-survival needs one share and its years, as in 90%:5.")
        survival = parse_rate(share, "--relative-survival")
        return Impairment.from_relative_survival(table, age, survival, years)


def parse_frequency(text: str, what: str) -> Frequency:
    written = plain(text).lower()
    if written == "continuous":
        return "continuous"
    if not re.fullmatch(r"\d{1,9}", written):
        raise InputError(
            f"{what} is {text!r}. Give how many times a year, such as 12, or `continuous`."
        )
    return int(written)


def _load(name: str, sex: str) -> LifeTable:
    return table_as_read(_of_sex(name, sex), for_prices=True)


def _of_sex(name: str, sex: str) -> str:
    if sex and not (source := Source.parse(name)).is_xtbml:
        name += f"{',' if source.choices else '#'}sex={sex}"
    return name


def _sex_and_table(text: str) -> tuple[str | None, str]:
    sex, _, name = text.partition("=")
    return (sex, name) if sex in (*SEXES, ALL) and name else (None, text)


def _expenses(text: str) -> Expenses:
    found: dict[str, Any] = {}
    for part in plain(text).split(","):
        name, _, value = (piece.strip() for piece in part.partition("="))
        if name not in _EXPENSES or name in found:
            raise InputError(
                f"--expenses has {part!r}. Write NAME=VALUE once for any of "
                f"{', '.join(_EXPENSES)}, as in initial=2%,fee=50."
            )
        found[name] = (parse_number if name == "fee" else parse_rate)(value, f"--expenses {name}")
    return Expenses(**found)
