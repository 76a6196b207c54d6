"""The methods that this study used, in brief."""

from lifetally.report.document import Block
from lifetally.report.folder import Results
from lifetally.report.language import Digits, say, term
from lifetally.report.provenance import origin
from lifetally.report.results.series import MORTALITY


def methods(results: Results) -> list[Block]:
    blocks: list[Block] = [
        say("methods.exposure", basis=term("age_basis", results.provenance.age_basis))
    ]
    fits = MORTALITY.of(results.table("graduations"))
    fits = fits[fits["verdict"] != "refused"]
    if not fits.empty:
        used = [term("method", method) for method in fits["method"].unique()]
        years = [Digits(years.replace("-", "–")) for years in fits["years"].unique()]
        blocks.append(say("methods.graduation", methods=used, years=years))
    if breaks := sorted({int(age) for ages in fits["breaks"].dropna() for age in ages.split()}):
        blocks.append(say("methods.breaks", ages=breaks))
    if not results.table("life_tables").empty:
        blocks.append(say("methods.tables"))
    return [*blocks, *origin(results)]
