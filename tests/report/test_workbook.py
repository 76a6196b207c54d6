import openpyxl
import pandas as pd
import pytest
from tests.report import folders

from lifetally.report.folder import Results
from lifetally.report.workbook import write_workbook


def workbook_of(folder, path):
    write_workbook(Results(folder), path)
    return path


@pytest.mark.slow
def test_every_table_with_rows_is_a_sheet_equal_to_its_csv(ordinary, tmp_path):
    path = workbook_of(ordinary, tmp_path / "tables.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    tables = {path.stem: pd.read_csv(path) for path in ordinary.glob("*.csv")}
    filled = {name: table for name, table in tables.items() if not table.empty}
    assert set(sheets) == {"contents", "columns", *filled}
    for name, table in filled.items():
        pd.testing.assert_frame_equal(sheets[name], table, check_dtype=False, rtol=1e-12, obj=name)


@pytest.mark.parametrize("text", [folders.FORMULA, "+1+1", "007", "mailto:a", "{=A1}"])
def test_a_users_text_is_a_text_cell(tmp_path, text):
    folders.audited(tmp_path, folders.study_of(name=text), rule=text)
    book = openpyxl.load_workbook(workbook_of(tmp_path, tmp_path / "tables.xlsx"))
    for cell in (book["contents"]["A1"], book["checks"]["C2"]):
        assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)


def test_sheets_are_formatted_and_simulated_data_says_so(tmp_path):
    folders.audited(tmp_path, folders.study_of(simulated=True))
    book = openpyxl.load_workbook(workbook_of(tmp_path, tmp_path / "tables.xlsx"))
    assert book["contents"]["A3"].value.startswith("Simulated data")
    ledger = book["ledger"]
    assert ledger.freeze_panes == "A2"
    assert [ledger[cell].number_format for cell in ("A2", "C2")] == ["0", "#,##0"]


def test_the_same_results_give_the_same_bytes(tmp_path):
    folders.audited(tmp_path)
    first, second = (workbook_of(tmp_path, tmp_path / f"{n}.xlsx") for n in (1, 2))
    assert first.read_bytes() == second.read_bytes()
    assert openpyxl.load_workbook(first).properties.created.year == 2025
