"""Sections as one HTML file, which holds both languages and all that it needs."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd

from lifetally.calendars import CALENDARS
from lifetally.dictionary.spec import to_csv
from lifetally.report import theme, vega
from lifetally.report.document import Form, Section, Style, Table, charts_of, showable
from lifetally.report.folder import Results
from lifetally.report.language import LANGUAGES, Digits, Language, Phrase, Translated, say, term
from lifetally.report.provenance import made_on
from lifetally.report.scripts import inline_json, vega_bundle

_ROW_MARKS = {"extrapolated": "†", "thin": "*"}


@dataclass(frozen=True)
class Cell:
    text: str
    style: str


def write_page(name: str, results: Results, sections: Sequence[Section], links: list[str]) -> Path:
    """Write NAME.html among the results. `links` are the files beside it that it offers."""
    blocks = [block for section in sections for block in section.blocks]
    charts = {
        chart.name: {
            "csv": to_csv(vega.numbers(chart)),
            "types": dict.fromkeys(vega.numbers(chart).select_dtypes("number"), "number"),
            "specs": {language.code: vega.page_spec(chart, language) for language in LANGUAGES},
        }
        for chart in charts_of(blocks, folded=True)
    }
    locales = {language.code: language.d3_locale for language in LANGUAGES}
    provenance = results.provenance
    html = _template().render(
        page=name,
        title=Translated(provenance.name, results.settings.name_fa or provenance.name),
        subtitle=_subtitle(results),
        simulated=provenance.simulated,
        opening=results.settings.language,
        sections=sections,
        links=links,
        drawing=inline_json({"charts": charts, "config": theme.CONFIG, "locales": locales}),
        bundle=vega_bundle() if charts else "",
    )
    path = results.folder / f"{name}.html"
    path.write_text(html, encoding="utf-8", newline="\n")
    return path


def _subtitle(results: Results) -> Phrase:
    provenance = results.provenance
    calendar = CALENDARS[provenance.calendar]
    return say(
        "page.subtitle",
        first=Digits(calendar.format(provenance.first_date).replace("-", "/")),
        last=Digits(calendar.format(provenance.last_date).replace("-", "/")),
        calendar=term("calendar", calendar.name),
        made=made_on(results),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lifetally.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "languages": LANGUAGES,
        "say": say,
        "term": term,
        "showable": showable,
        "rows": _rows,
        "row_marks": _row_marks,
        "font": _font,
        "kind": lambda block: type(block).__name__,
    }
    return environment.get_template("page.html")


def _font(name: str) -> str:
    return base64.b64encode(files(__package__).joinpath("assets", name).read_bytes()).decode()


def _row_marks(table: Table) -> dict[str, str]:
    data = table.data
    return {name: sign for name, sign in _ROW_MARKS.items() if name in data and data[name].any()}


def _rows(table: Table, language: Language) -> Iterator[tuple[str, list[Cell]]]:
    """Each row's marks and cells."""
    marks = _row_marks(table)
    for row in table.data.to_dict("records"):
        cells = [_cell(row[name], form, language) for name, form in table.columns.items()]
        yield "".join(sign for name, sign in marks.items() if row[name]), cells


def _cell(value: object, form: Form, language: Language) -> Cell:
    if isinstance(form, str):
        return Cell(language.text(value, form), "")
    if isinstance(value, float) and pd.isna(value):
        return Cell(language.text(None), "text")
    if isinstance(value, list):
        return Cell(
            "\u2003".join(language.text(each).replace(" ", "\xa0") for each in value), "list"
        )
    if isinstance(form, Style):
        return Cell(language.text(value), form.name)
    style = f"badge {form.tones.get(value, 'plain')}" if form.tones else "text"
    return Cell(language.text(term(form.group, value)), style)
