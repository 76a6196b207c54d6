"""Who differs, and by how much: relative risks, A/E, amounts and the select effect."""

from collections.abc import Iterator, Sequence

import pandas as pd

from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure
from lifetally.report.document import (
    COUNT,
    TEXT,
    WHOLE,
    Block,
    Columns,
    Fold,
    Section,
    Table,
    Words,
)
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Digits, Phrase, Text, say, term
from lifetally.report.results.series import SEX, in_order_of_sex
from lifetally.terms import ALL, DECREMENTS, SEXES

_CLEAR = 0.05
_MOST_ROWS = 32
_LIMITS = {"lower": ".2f", "upper": ".2f"}
_DETAILS = {
    name: Measure(say(f"column.{head}"), form)
    for name, head, form in (
        ("lower", "lower", ".2f"),
        ("upper", "upper", ".2f"),
        ("events", "exits", ",d"),
    )
}
_OWN_LEVELS = {"unknown": say("factors.unknown"), "(rare)": say("factors.rare")}
_NAMED: Columns = {"factor": TEXT, "level": TEXT}


def sections(results: Results) -> list[Section]:
    """The section, if the study compares anything."""
    if results.table("relative_risks").empty:
        return []
    leading, *others = (
        name for name in DECREMENTS if not results.table("relative_risks", decrement=name).empty
    )
    blocks = [
        say("factors.about"),
        *_risks(results, leading),
        *_ae(results, leading),
        *_amounts(results),
        *_select(results, leading),
        *_expectancy(results),
        _in_full(results, leading),
    ]
    for name in others:
        inside = [*_risks(results, name), *_select(results, name), *_in_full(results, name).blocks]
        blocks.append(Fold(term("decrement", name), inside))
    return [Section("factors", blocks)]


def _risks(results: Results, decrement: str) -> Iterator[Block]:
    risks = results.table("relative_risks", decrement=decrement, state=ALL)
    tests = results.table("factor_tests", decrement=decrement, state=ALL).dropna()
    for test in tests[tests["factor"] != "sex"].to_dict("records"):
        yield _finding(rows_of(risks, factor=test["factor"]), test["p_value"], decrement)
    # Women's rates are often so far from men's that they would squeeze all the other rows.
    risks = risks[risks["factor"] != "sex"] if (risks["factor"] != "sex").any() else risks
    title = say("factors.risks", cause=term("cause", decrement))
    for suffix, rows in _pages(risks):
        layers = [Layer("dots", "relative_risk", say("axis.relative_risk"), theme.BLUE)]
        yield _forest(f"risks_{decrement}{suffix}", title, rows, layers, say("factors.risks_note"))


def _finding(levels: pd.DataFrame, p: float, decrement: str) -> Phrase:
    levels = _in_words(levels[levels["relative_risk"] > 0])
    values = {"factor": levels["factor"].iloc[0], "cause": term("cause", decrement)}
    if p >= _CLEAR or len(levels) < 2:
        return say("factors.alike" if p >= _CLEAR else "factors.differ_thinly", **values)
    # The levels that are surely highest and lowest, and not those that are merely thin.
    high = levels.iloc[levels["lower"].argmax()]
    rest = levels.drop(index=high.name)
    low = rest.iloc[rest["upper"].argmin()]
    ratio = high["relative_risk"] / low["relative_risk"]
    return say("factors.differ", **values, high=high["level"], low=low["level"], ratio=ratio)


def _ae(results: Results, decrement: str) -> Iterator[Block]:
    ae = results.table("ae_by_factor", decrement=decrement, basis="study", state=ALL)
    weights = list(dict.fromkeys(ae["weight"]))
    layers = [
        Layer("dots", "ae", _by(weight), colour, {"series": at})
        for at, (weight, colour) in enumerate(zip(weights, theme.PALETTE, strict=False))
    ]
    ae = ae.assign(series=ae["weight"].map(weights.index))
    if len(weights) == 1:
        ae = ae[ae["factor"] != "state"]
    for suffix, rows in _pages(ae):
        title = say("factors.ae", cause=term("cause", decrement))
        yield _forest(f"ae_by_factor{suffix}", title, rows, layers, say("factors.ae_note"))


def _amounts(results: Results) -> Iterator[Block]:
    ae = results.table("ae_by_factor", decrement="death", basis="study", factor="state")
    for row in ae[(ae["weight"] != "lives") & (ae["events"] > 0)].to_dict("records"):
        key = "lighter" if row["upper"] < 1 else "heavier" if row["lower"] > 1 else "same"
        figures = {name: row[name] for name in ("ae", "lower", "upper")}
        members = term("members", row["level"])
        yield say(f"factors.amount_{key}", amount=row["weight"], members=members, **figures)
    rows = _at_one_age(results.table("life_expectancy_by_factor", factor=ALL, sex=SEXES))
    # Few stay active into old age, so the pensioners' figures are the ones to show.
    rows = rows if (rows["state"] == "active").all() else rows[rows["state"] != "active"]
    columns: Columns = {"amount_name": TEXT, "state": Words("state"), "sex": SEX, "age": WHOLE}
    columns |= {"ex_by_lives": ".2f", "ex_by_amounts": ".2f", **_LIMITS, "credibility": ".0%"}
    rows = rows.assign(
        amount_name=rows["weight"],
        ex_by_amounts=rows["ex"],
        ex_by_lives=rows["ex"] - rows["difference"],
    ).sort_values(["weight", "state"], kind="stable")
    yield Table("ex_by_amounts", say("factors.amounts"), rows, columns, say("factors.borrowed"))


def _select(results: Results, decrement: str) -> Iterator[Block]:
    risks = results.table("relative_risks", decrement=decrement, factor="duration")
    tests = results.table("factor_tests", decrement=decrement, factor="duration")
    for state in tests.loc[tests["p_value"] < _CLEAR, "state"]:
        own = rows_of(risks, state=state).query("relative_risk > 0 and level != 'unknown'")
        if len(own) > 1:
            first, last = own.iloc[0], own.iloc[-1]
            yield say(
                "factors.select",
                members=term("members", state),
                cause=term("cause", decrement),
                first=_duration(first["level"]),
                last=_duration(last["level"]),
                ratio=first["relative_risk"] / last["relative_risk"],
            )
    layers = [Layer("dots", "relative_risk", say("axis.relative_risk"), theme.BLUE)]
    title = say("factors.select_chart", cause=term("cause", decrement))
    if not risks.empty:
        yield _forest(f"select_{decrement}", title, risks, layers, say("factors.select_note"))


def _expectancy(results: Results) -> Iterator[Block]:
    rows = _at_one_age(results.table("life_expectancy_by_factor", weight="lives", sex=SEXES))
    columns: Columns = {"sex": SEX, **_NAMED, "age": WHOLE, "ex": ".2f", **_LIMITS}
    columns |= {"from_all": "+.2f", "deaths": COUNT, "credibility": ".0%"}
    rows = _in_words(rows).assign(from_all=rows["difference"], deaths=rows["events"])
    title = say("table.life_expectancy_by_factor")
    yield Fold(title, [Table("ex_by_level", title, rows, columns, say("factors.borrowed"))], True)


def _in_full(results: Results, decrement: str) -> Fold:
    risks, tests = (
        _in_words(results.table(name, decrement=decrement))
        for name in ("relative_risks", "factor_tests")
    )
    columns: Columns = {**_NAMED, "exits": COUNT, "exposure": COUNT, "relative_risk": ".2f"}
    tested: Columns = {"factor": TEXT, "statistic": ",.1f", "freedom": WHOLE, "p_value": ".3f"}
    risks = risks.assign(exits=risks["events"])
    tables = [
        Table(f"risks_{decrement}", say("table.relative_risks"), risks, columns | _LIMITS),
        Table(f"factor_tests_{decrement}", say("table.factor_tests"), tests, tested),
    ]
    return Fold(say("factors.in_full"), tables, printed=True)


def _forest(
    name: str, title: Text, rows: pd.DataFrame, layers: Sequence[Layer], caption: Text
) -> Chart:
    keys = ["factor", "state", "level"]
    named = _in_words(rows.drop_duplicates(keys))
    names = [
        say("factors.row", factor=f, level=v) for f, v in named[["factor", "level"]].to_numpy()
    ]
    value = layers[0].y
    kept = [*keys, *(["weight", "series"] if "series" in rows else []), value, *_DETAILS]
    data = rows[kept].assign(row=rows.groupby(keys, sort=False).ngroup())
    axis = Measure(say("axis.ae_ratio" if value == "ae" else "axis.relative_risk"), ".2f")
    return Chart(
        name, title, data, "row", axis, layers, caption, True, details=_DETAILS, rows=names
    )


def _pages(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """All the levels together if they are few. Otherwise each factor's, with most exits first."""
    if len(rows.drop_duplicates(["factor", "level"])) <= _MOST_ROWS:
        yield from [("", rows)] * (not rows.empty)
        return
    for number, (_, own) in enumerate(rows.groupby("factor", sort=False), 1):
        largest = own.groupby("level")["events"].max().nlargest(_MOST_ROWS).index
        yield f"_{number}", own[own["level"].isin(largest)]


def _at_one_age(rows: pd.DataFrame) -> pd.DataFrame:
    rows = in_order_of_sex(rows[rows["age"] == rows["age"].max()])
    return rows.rename(columns={"ex_lower": "lower", "ex_upper": "upper"})


def _duration(level: str) -> Text:
    """In Persian a plus sign is easily taken for a zero."""
    years = Digits(level.rstrip("+"))
    return say("factors.or_more", years=years) if level.endswith("+") else years


def _by(weight: str) -> Phrase:
    return say("factors.by_lives") if weight == "lives" else say("factors.by_amount", amount=weight)


def _in_words(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with lifetally's own names of factors and levels translated. A user's are kept."""

    def factor(name: str, state: str) -> Text:
        if name == "duration":
            return term("duration", state)
        return say(f"column.{name}") if name in ("sex", "state") else name

    def level(name: str, value: str) -> Text:
        if value in _OWN_LEVELS:
            return _OWN_LEVELS[value]
        if name in ("sex", "state"):
            return term(name, value)
        if name == "duration":
            return _duration(value)
        return Digits(value) if value.isdigit() else value

    said = {"factor": pd.Series(map(factor, rows["factor"], rows["state"]), rows.index, object)}
    if "level" in rows:
        said["level"] = pd.Series(map(level, rows["factor"], rows["level"]), rows.index, object)
    return rows.assign(**said)
