"""The loop with the supplier, and one life traced."""

import json
import shutil
import stat

import openpyxl
import pandas as pd
import pytest
from tests.studies import OPEN_GATE, YEARLY, copy_study, run, table, write_study

from lifetally.extracts.fields import PLAIN as FIELDS
from lifetally.hashes import hash_folder
from lifetally.simulation import simulate


def answer(workbook, folder, right_values):
    """Play the supplier, who fills in the rows that are in `right_values`, and returns the file."""
    book = openpyxl.load_workbook(workbook)
    header, *rows = book["Queries"].iter_rows()
    for cells in rows:
        row = {title.value: cell for title, cell in zip(header, cells, strict=True)}
        for field, value in right_values.get((row["file"].value, row["line"].value), {}).items():
            row[f"right_{field}"].value = value
    (folder / "corrections").mkdir(exist_ok=True)
    book.save(folder / "corrections" / workbook.rpartition("/")[2])
    return len(rows)


@pytest.mark.slow
def test_two_rounds_of_corrections_give_exactly_the_exposure_of_the_clean_twin(cli, tmp_path):
    faulty, clean, years = tmp_path / "faulty", tmp_path / "clean", range(1390, 1393)
    simulate(faulty, 6_000, seed=3, years=years)
    simulate(clean, 6_000, seed=3, years=years, defects=False)
    run(clean)
    run(faulty)
    assert not table(faulty, "exposure").equals(table(clean, "exposure"))
    assert "shifted_fields" in set(table(faulty, "defects")["kind"])
    delivered = hash_folder(faulty / "extracts")
    known = pd.read_csv(faulty / "truth/defective_rows.csv", dtype=dict.fromkeys(FIELDS, str))
    known = known.fillna("").set_index(["file", "line"])

    # In the first round the supplier finds only the missing values.
    for answers in (known[known["kind"].str.startswith("missing")], known):
        quarantined = table(faulty, "ledger")["rows_quarantined"].sum()
        workbook = cli("queries", faulty).out.strip()
        assert answer(workbook, faulty, answers[list(FIELDS)].to_dict("index")) == quarantined > 0
        run(faulty)

    assert table(faulty, "ledger")["rows_quarantined"].sum() == 0
    pd.testing.assert_frame_equal(
        table(faulty, "exposure"), table(clean, "exposure"), check_exact=True
    )
    assert hash_folder(faulty / "extracts") == delivered
    mended = table(faulty, "corrections").groupby("round")["rows_mended"].sum()
    assert mended["round-1.xlsx"] == known["kind"].str.startswith("missing").sum()
    assert "round-2.xlsx" in (faulty / "audit/audit.html").read_text(encoding="utf-8")
    assert "nothing to ask" in cli("queries", faulty).err

    assert cli("run", faulty).status == cli("publish", faulty).status == 0
    shutil.copy(faulty / "corrections/round-1.xlsx", faulty / "corrections/round-3.xlsx")
    assert cli("verify", faulty, "--recompute").status == 0


@pytest.mark.slow
def test_a_release_lists_the_rounds_that_were_read_and_no_other_file(cli, tmp_path):
    rows = [f"{n},male,1360/01/01,1390/01/01,active," for n in range(1, 30)]
    write_study(tmp_path, {"1402/a.csv": [*rows, "77,male,,1390/01/01,active,"]})
    workbook = cli("queries", tmp_path).out.strip()
    answer(workbook, tmp_path, {("extracts/1402/a.csv", 31): {"birth_date": "1350/01/01"}})
    folder = tmp_path / "corrections"
    (folder / "1402").mkdir()
    (folder / "round-1.xlsx").rename(folder / "1402/round-1.xlsx")
    (folder / "~$round-1.xlsx").write_text("Excel's lock, gone when it closes")
    assert cli("run", tmp_path).status == cli("publish", tmp_path).status == 0
    manifest = json.loads((tmp_path / "releases/1402/manifest.json").read_text())
    assert list(manifest["inputs"]) == ["extracts/1402/a.csv", "corrections/1402/round-1.xlsx"]


def test_a_formula_or_markup_stays_text_in_every_output(cli, tmp_path):
    rows = [f"{n},male,1360/01/01,1390/01/01,active," for n in range(1, 30)]
    rows += ["77,=1+2,1360/01/01,1390/01/01,active,", "78,<b>x,1360/01/01,1390/01/01,active,"]
    write_study(tmp_path, {"1402/<img src=x>.csv": rows}, YEARLY + OPEN_GATE)
    (tmp_path / "extracts").rename(tmp_path / "=x")
    write_study(tmp_path, {}, (YEARLY + OPEN_GATE).replace("extracts/", "=x/"))

    workbook = cli("queries", tmp_path).out.strip()
    cells = [cell for row in openpyxl.load_workbook(workbook)["Queries"] for cell in row]
    assert {"=1+2", "<b>x"} <= {cell.value for cell in cells}
    assert {cell.data_type for cell in cells} <= {"s", "n"}
    assert stat.S_IMODE((tmp_path / "queries/round-1.xlsx").stat().st_mode) == 0o600
    assert ",'=x/1402/<img src=x>.csv," in cli("export", tmp_path, "ledger").out
    assert "<img src=x>" not in (tmp_path / "audit/audit.html").read_text(encoding="utf-8")
    traced = cli("trace", tmp_path, 77).out
    assert ",=" not in traced
    assert "quarantined,unknown_sex_code" in traced


@pytest.mark.slow
def test_a_trace_shows_a_lifes_rows_timeline_and_cells(cli, cases, tmp_path):
    copy_study(cases / "timeline", tmp_path)
    traced = json.loads(cli("trace", tmp_path, "۷۱۰۰۰۰۱۶", "--json").out)
    assert [(row["extract"], row["line"], row["fate"]) for row in traced["rows"]] == [
        (1402, 23, "used"),
        (1403, 14, "used"),
        (1403, 15, "merged"),
    ]
    assert [list(spell.values()) for spell in traced["timeline"]] == [
        ["1402/01/01", "1402/11/11", "active", 317, "disability", 1403],
        ["1402/11/12", "1402/12/29", "disabled", 48, None, None],
        ["1403/01/01", "1403/12/30", "disabled", 366, "death", 1403],
    ]
    expected = pd.read_csv(tmp_path / "expected_birthday.csv").query("state == 'disabled'")
    cells = pd.DataFrame(traced["cells"]).query("state == 'disabled'")
    assert cells[["year", "age", "events", "days"]].to_numpy().tolist() == (
        expected[["year", "age", "events", "days"]].to_numpy().tolist()
    )
    unknown = cli("trace", tmp_path, "123456789")
    assert unknown.status == 2
    assert "123456789" not in unknown.err
    assert "exposed on no day" in cli("trace", tmp_path, "71000019").out
    assert not any("71000016" in log.read_text() for log in tmp_path.glob("warehouse/runs/*.json"))
