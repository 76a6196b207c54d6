"""What lay among the extracts and was not read."""

from lifetally.report.document import CODE, Form, Table, Words
from lifetally.report.folder import Results
from lifetally.report.language import say


def not_read(results: Results) -> Table:
    rows = results.table("not_read").fillna("")
    columns: dict[str, Form] = {"path": CODE, "header": CODE, "why": Words("why")}
    return Table("not_read", say("table.not_read"), rows, columns)
