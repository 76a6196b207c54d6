import bz2
import csv
import datetime
import gzip
import io
import lzma

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.extracts.studies import (
    HEADER,
    ROWS,
    VALUES,
    layouts,
    make_study,
    records,
    text,
    values,
    zipped,
)

from lifetally.errors import InputError
from lifetally.extracts import pieces
from lifetally.extracts.corrections.apply import Corrections
from lifetally.extracts.discovery import find_extracts
from lifetally.extracts.raw import raw_rows
from lifetally.extracts.reader import read_piece
from lifetally.extracts.records import Unreadable
from lifetally.files import blocks, limits, sheets

CLEAN = text(*ROWS)
TABLE = [line.split(",") for line in (HEADER, *ROWS)]
PERSIAN_DIGITS = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")


def aligned(rule):
    lines = [" ".join(cell.ljust(12) for cell in row) for row in TABLE]
    return "\r\n".join(
        [
            lines[0],
            rule,
            *lines[1:],
            "",
            "(4 rows affected)",
            "",
            "Completion time: 2024-01-01T10:00",
        ]
    )


def workbook(tables):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def parquet(columns, **options):
    content = io.BytesIO()
    pq.write_table(pa.table(columns), content, **options)
    return content.getvalue()


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16-le", "utf-16-be", "utf-32")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", ";", "|", "،", ", ")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\n\n")},
    "no last line end": CLEAN.rstrip(),
    "end of file mark": CLEAN + "\x1a",
    "quoted": "".join('"' + '", "'.join(row) + '"\n' for row in TABLE),
    "separator after rows": text(*(row + "," for row in ROWS)),
    "separator after header": text(*ROWS, header=HEADER + ","),
    "empty last cells left out": text(*(row.rstrip(",") for row in ROWS)),
    "header repeated": text(*ROWS[:2], HEADER, "---,---,---,---,---,---", *ROWS[2:]),
    "titles and notes": f"sep=,\nMembers, 1402\n\n{CLEAN},,,,,\nTotal,4,,,,\nSource: the fund\n",
    "aligned": aligned(" ".join(["-" * 12] * 6)),
    "aligned Persian": aligned(" ".join(["-" * 12] * 6)).replace("dead", "فوتی").encode("utf-16"),
    "Persian digits": CLEAN.translate(PERSIAN_DIGITS).encode("utf-16"),
    "other headers": text(
        *ROWS, header="Policy No.,GENDER,DateOfBirth,Issue date,Status,Exit date"
    ),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a/m.csv": CLEAN, "__MACOSX/._m.csv": "\0\5", "readme.txt": "Sent in 1403."}),
    "workbook": workbook({"Notes": [["About this file"]], "Data": TABLE, "Empty": []}),
    "workbook in zip": zipped({"m.xlsx": workbook({"Data": TABLE})}),
    "Parquet text": parquet({name: cells for name, *cells in zip(*TABLE, strict=True)}),
    "Parquet numbers": parquet(
        {
            "policy_id": [float(row[0]) for row in VALUES],
            "sex": pa.array([row[1] for row in TABLE[1:]]).dictionary_encode(),
            "birth_date": [row[2] for row in VALUES],
            "entry_date": [row[3] for row in VALUES],
            "status": [row[4] for row in TABLE[1:]],
            "status_date": [row[5] and float(row[5]) for row in VALUES],
        },
        row_group_size=3,
    ),
}


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_UNITS", 300)
    monkeypatch.setattr(pieces, "BLOCKS_PER_PIECE", 2)


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_reads_as_the_clean_file(tmp_path, form):
    study = make_study(tmp_path, FORMS[form])
    found = records(study)
    assert values(found) == VALUES
    assert not any(row["unreadable"] or row["repairs"] for row in found)
    line = found[2]["line"]
    delivered = raw_rows(layouts(study)[0], [line])[line]
    assert (int(delivered["policy_id"]), delivered["sex"]) == (71000003, "male")


def test_lines_are_numbered_as_an_editor_or_a_spreadsheet_does(tmp_path):
    rows = [[], ["Members"], TABLE[0], TABLE[1], [], TABLE[2]]
    files = {
        "a.csv": "".join(",".join(row) + "\n" for row in rows),
        "b.xlsx": workbook({"S": rows}),
    }
    found = records(make_study(tmp_path, files))
    assert [(row["file"], row["line"]) for row in found] == [(0, 4), (0, 6), (1, 4), (1, 6)]


def test_a_workbooks_own_dates_are_read(tmp_path):
    row = [7, "F", datetime.date(1960, 2, 29), datetime.datetime(1990, 3, 4, 8, 30), "active", None]
    content = workbook({"S": [TABLE[0], row]})
    study = make_study(tmp_path, content, top='calendar = "gregorian"', year=2023)
    assert values(records(study)) == [(7, 2, 19600229, 19900304, 1, None)]


def test_a_line_with_the_wrong_fields_is_one_flagged_record(tmp_path):
    found = records(make_study(tmp_path, text(ROWS[0], "71,male", ROWS[1] + ",x", *ROWS[2:], "7")))
    flagged = [row for row in found if row["unreadable"]]
    assert [(row["line"], row["unreadable"]) for row in flagged] == [
        (line, Unreadable.row) for line in (3, 4, 7)
    ]
    assert values(flagged) == [(None,) * 6] * 3
    assert len(found) == 6


def test_stray_quotes_swallow_no_row(tmp_path):
    notes = ['"open', "plain", 'shut"', '"Ali "Reza" K"']
    rows = [f"{row},{note}" for row, note in zip(ROWS, notes, strict=True)]
    assert values(records(make_study(tmp_path, text(*rows, header=HEADER + ",note")))) == VALUES


def test_bad_cells_are_null_and_flagged_but_empty_ones_only_null(tmp_path):
    bad = "???,other,1404/12/30,soon,gone,1402/13/01"
    empty = "NULL,,13  /  /  ,0,dead,0000/00/00"
    idle = ROWS[0] + "never"
    *_, first, second, third = records(make_study(tmp_path, text(*ROWS, bad, empty, idle)))
    assert values([first, second, third]) == [(None,) * 6, (None,) * 4 + (5, None), VALUES[0]]
    assert [row["unreadable"] for row in (first, second, third)] == [0b111111, 0, 0]


@pytest.mark.parametrize("lost", range(1, 53))
def test_a_file_cut_within_its_last_line_is_never_misread(tmp_path, lost):
    try:
        *whole, last = records(make_study(tmp_path, CLEAN[:-lost]))
    except InputError as refusal:
        assert "cut short" in str(refusal)  # noqa: PT017 (either outcome is right)
    else:
        assert values(whole) == VALUES[:3]
        assert values([last]) in ([VALUES[3]], [(*VALUES[3][:5], None)])


def test_a_footer_is_checked_in_a_file_too_large_to_sample_whole(tmp_path):
    rows = ROWS * 3_000
    for count, cause in ((12_001, "cut short"), (11_999, "rows were added")):
        content = gzip.compress(text(*rows, f"({count} rows affected)").encode())
        study = make_study(tmp_path, content)
        assert layouts(study)
        with pytest.raises(
            InputError, match=f"counts {count:,} rows, but it holds 12,000.*{cause}"
        ):
            records(study)


def test_faults_beyond_the_sample_are_refused_with_their_line(tmp_path):
    for row, cause in (("7.1E+07" + ROWS[0][10:], "rounded"), ("x" * 70_000, "longer than")):
        content = gzip.compress(text(*ROWS * 3_000, row, *ROWS * 400).encode())
        with pytest.raises(InputError, match=f"line 12,002: .*{cause}"):
            records(make_study(tmp_path, content))


def test_windows_1256_is_read_although_the_file_begins_as_ascii(tmp_path):
    late = "ب12,زن,1361/01/25,1385/03/17,شاغل,"
    files = {
        "a.csv": gzip.compress(text(*ROWS * 3_000, late).encode("cp1256")),
        "b.csv": text(late).encode("cp1256"),
        "c.csv": text(late),
    }
    first, second, third = values(records(make_study(tmp_path, files)))[-3:]
    assert first == second == third
    assert first[1:] == (2, 13610125, 13850317, 1, None)


def test_rows_without_ids_have_keys_of_their_own(tmp_path):
    content = "".join(line.partition(",")[2] + "\n" for line in (HEADER, *ROWS))
    for year in (1402, 1403):
        files = {"a.csv": content, "b.csv": content}
        study = make_study(tmp_path, files, "[columns]\npolicy_id = false", year=year)
    assert len({row["life"] for row in records(study)} - {None}) == 16


def test_a_file_that_changes_after_the_plan_is_refused(tmp_path):
    study = make_study(tmp_path, CLEAN)
    [extract] = find_extracts(study)
    plan = pieces.plan_pieces(study, extract, layouts(study), Corrections(), tmp_path / "scratch")
    extract.files[0].write_text(text(*ROWS[1:]))
    with pytest.raises(InputError, match="changed while"):
        list(read_piece(plan.pieces[0]))


def test_an_archive_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100)
    for pack in (gzip.compress, lambda data: zipped({"m.csv": data})):
        with pytest.raises(InputError, match="once unpacked"):
            records(make_study(tmp_path, pack(CLEAN.encode())))


@pytest.mark.slow
@pytest.mark.usefixtures("small_blocks")
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    notes=st.lists(st.text('ab ,;"\n\rی', max_size=5), min_size=1, max_size=25),
    place=st.integers(0, 6),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1256"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_a_csv_writer_writes_comes_back_on_its_line(
    tmp_path_factory, notes, place, separator, encoding, quoting
):
    content = io.StringIO()
    writer = csv.writer(content, delimiter=separator, quoting=quoting)
    writer.writerow([*TABLE[0][:place], "note", *TABLE[0][place:]])
    lines = []
    for at, note in enumerate(notes):
        lines.append(content.getvalue().count("\n") + 1)
        row = TABLE[1 + at % 4]
        writer.writerow([*row[:place], note.replace("ی", "ي"), *row[place:]])
    study = make_study(tmp_path_factory.mktemp("csv"), content.getvalue().encode(encoding))
    found = records(study)
    assert values(found) == [VALUES[at % 4] for at in range(len(notes))]
    assert [row["line"] for row in found] == lines
    assert list(raw_rows(layouts(study)[0], lines[::3])) == lines[::3]


@pytest.mark.slow
@pytest.mark.usefixtures("small_blocks")
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    st.lists(st.binary(max_size=20) | st.text('1,"\r ', max_size=12).map(str.encode), max_size=8)
)
def test_lines_of_rubbish_never_harm_their_neighbours(tmp_path_factory, rubbish):
    lines = [
        line for junk in rubbish for line in (b"9" + junk.replace(b"\n", b""), ROWS[2].encode())
    ]
    content = text(*ROWS * 3).encode() + b"".join(line + b"\n" for line in lines)
    found = records(make_study(tmp_path_factory.mktemp("rubbish"), content))[12:]
    assert [row["line"] for row in found] == list(range(14, 14 + len(lines)))
    assert values(found[1::2]) == [VALUES[2]] * len(rubbish)


def test_a_long_sheet_is_sampled_by_its_opening_but_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "_OPENING_BYTES", 4_000)
    content = workbook({"Notes": [["About this file"]], "Data": [TABLE[0], *TABLE[1:] * 30]})
    assert 3 < sheets.sheet_as_csv(sheets.abridged(content), "Data", "").count(b"\n") < 20
    assert values(records(make_study(tmp_path, content))) == VALUES * 30


def test_a_member_named_by_persian_windows_gives_its_status(tmp_path):
    row = text("1,male,1361/01/25,1385/03/17,1402/01/01", header=HEADER.replace("status,", ""))
    content = zipped({"NAME.csv": row}).replace(b"NAME", "فوتي".encode("cp720"))
    assert records(make_study(tmp_path, content))[0]["status"] == 5
