"""What `lifetally price` is asked: a price, a sheet, premiums side by side, or a portfolio."""

from dataclasses import asdict, replace
from pathlib import Path

from lifetally import pricing
from lifetally.cli.output import say, warn
from lifetally.cli.price.answer import Answer
from lifetally.cli.price.request import TWO_LIVES, Request
from lifetally.errors import InputError
from lifetally.pricing.fuzzy import FuzzyResult
from lifetally.pricing.products import Product, product_named
from lifetally.pricing.results import Row, Sheet
from lifetally.tables import LifeTable
from lifetally.terms import SEXES

_PREMIUMS = ("premium_term", "premium_frequency", "expenses", "commission")
_RISK = ("quantiles", "at_most")
_SOLVED = ("relative_survival", "life_expectancy")
_CONTRACT = ("term", "defer", "amount", "growth", "increase", "frequency", "arrear", "method")


def answer(request: Request) -> Answer:
    if not request.fuzzy:
        request.cannot_use(["alphas"], "without a fuzzy rate or beta")
    if request.has("portfolio"):
        return _portfolio(request)
    if request.text("show") == "commutation":
        return _commutation(request)
    request.needs("product", "table", "interest", "age")
    if len(request.products) * len(request.tables) > 1:
        return _side_by_side(request)
    product, table = request.products[0], request.tables[0][1]
    if request.text("show") == "reserves":
        return _reserves(request, product, table)
    if request.text("show") == "distribution":
        return _distribution(request, product, table)
    return _price(request, product, table)


def _price(request: Request, product: Product, table: LifeTable) -> Answer:
    arguments = (product, table, request.interest, request.premiums)
    price = pricing.price(*arguments, quantiles=request.quantiles)
    outcomes = pricing.distribution(product, table, request.interest)
    (row,), value = price.rows(), request.take("at_most", float)
    if value is not None:
        row |= {"at_most": value, "probability_at_most": outcomes.cdf(value)}
    summary = row | _impairment(product)
    if not request.fuzzy:
        sheet = Sheet(price.basis, {name: [figure] for name, figure in row.items()})
        return Answer(sheet, summary, lambda draw: draw.distribution_chart(outcomes))
    fuzzy = pricing.fuzzy_price(*arguments, quantiles=request.quantiles, alphas=request.alphas)
    if value is not None:
        fuzzy = replace(fuzzy, numbers={**fuzzy.numbers, "probability_at_most": fuzzy.cdf(value)})
    return _fuzzy(fuzzy, summary)


def _distribution(request: Request, product: Product, table: LifeTable) -> Answer:
    request.cannot_use([*_PREMIUMS, *_RISK], "on the distribution of the benefits")
    outcomes = pricing.distribution(product, table, request.interest)
    summary = product.row() | {"single_premium": outcomes.mean, "variance": outcomes.variance}
    if not request.fuzzy:
        summary["distribution"] = outcomes.rows()
        return Answer(outcomes, summary, lambda draw: draw.distribution_chart(outcomes))
    fuzzy = pricing.fuzzy_price(
        product, table, request.interest, quantiles=[], alphas=request.alphas
    )
    sheet = replace(fuzzy.outcomes(), basis=outcomes.basis)
    summary["distribution"] = sheet.rows()
    return Answer(sheet, summary, lambda draw: draw.distribution_chart(outcomes, fuzzy))


def _reserves(request: Request, product: Product, table: LifeTable) -> Answer:
    _must_be_crisp(request, "Reserves")
    request.cannot_use(_RISK, "on reserves")
    arguments = (product, table, request.interest, request.premiums)
    sheet = pricing.reserves(*arguments)
    summary = pricing.price(*arguments, quantiles=[]).rows()[0] | {"reserves": sheet.rows()}
    return Answer(sheet, summary, lambda draw: draw.reserves_chart(sheet))


def _side_by_side(request: Request) -> Answer:
    _must_be_crisp(request, "Premiums side by side")
    request.cannot_use(["show", *_RISK], "with several products, ages, terms or tables")
    tables = [table for _, table in request.tables]
    sheet = pricing.compare(request.products, tables, request.interest, request.premiums)
    return Answer(sheet, {"premiums": sheet.rows()}, lambda draw: draw.comparison_chart(sheet))


def _commutation(request: Request) -> Answer:
    request.needs("table", "interest")
    _must_be_crisp(request, "Commutation columns")
    unused = ["chart", *_CONTRACT, *_PREMIUMS, *_RISK, *_SOLVED, *TWO_LIVES]
    request.cannot_use(unused, "on commutation columns")
    ages = request.years("age")
    if len(ages) > 1 or len(request.tables) > 1:
        raise InputError("Commutation columns need one table and one age. Give one of each.")
    table, age = request.tables[0][1], ages[0] if ages else None
    sheet = pricing.commutation(table, request.interest, age, request.impairment)
    return Answer(sheet, {"commutation": sheet.rows()})


def _portfolio(request: Request) -> Answer:
    from lifetally.user_tables.policies import read_policies

    request.needs("table", "interest")
    unused = ["age", "increase", "show", "at_most", *_PREMIUMS, *_SOLVED, *TWO_LIVES]
    request.cannot_use(unused, "on a portfolio")
    if not request.fuzzy:
        request.cannot_use(["chart"], "on a portfolio with no fuzzy rate or beta")
    interest, quantiles, tables = request.interest, request.quantiles, _tables_by_sex(request)
    shared = request.settings
    method = shared.pop("method", "uniform")
    if request.has("product"):
        shared["product"] = product_named(request.text("product")).name
    if terms := request.years("term"):
        if len(terms) > 1:
            raise InputError("A portfolio takes one --term. Give one, or a column `term`.")
        shared["term"] = terms[0]
    by_sex = not isinstance(tables, LifeTable)
    policies, note = read_policies(Path(request.text("portfolio")), shared, by_sex=by_sex)
    say(note)
    portfolio = pricing.Portfolio.from_frame(
        policies, tables, method=method, impairment=request.impairment
    )
    value = portfolio.value(interest, quantiles=quantiles)
    if value.rough:
        warn(
            "A few lives hold most of the risk, so the quantiles, which assume a normal "
            "distribution, are only approximate. The variance is exact."
        )
    summary = value.total() | {"parts": value.parts}
    if not request.fuzzy:
        return Answer(value, summary)
    fuzzy = portfolio.fuzzy_value(interest, quantiles=quantiles, alphas=request.alphas)
    return _fuzzy(fuzzy, summary)


def _tables_by_sex(request: Request) -> LifeTable | dict[str, LifeTable]:
    if len(request.tables) == 1 and request.tables[0][0] is None:
        return request.tables[0][1]
    tables = {sex: table for sex, table in request.tables if sex in SEXES}
    if len(tables) < len(request.tables):
        raise InputError(
            "A portfolio takes one table, or one for each sex. Write --table male=TABLE "
            "--table female=TABLE."
        )
    return {str(sex): table for sex, table in tables.items()}


def _fuzzy(result: FuzzyResult, summary: Row) -> Answer:
    """The crisp figures stand in the JSON as they always do, with the cuts beside them."""
    cuts = {name: number.rows() for name, number in result.numbers.items()}
    summary = summary | {"feng_variance": result.feng_variance, "cuts": cuts}
    return Answer(result, summary, lambda draw: draw.membership_chart(result))


def _impairment(product: Product) -> Row:
    impaired = product.impairment != pricing.Impairment()
    return {"impairment": asdict(product.impairment)} if impaired else {}


def _must_be_crisp(request: Request, what: str) -> None:
    if request.fuzzy:
        raise InputError(
            f"{what} cannot use a fuzzy rate or beta. Remove the spread (+- or --spread), "
            "or ask for the price of one contract."
        )
