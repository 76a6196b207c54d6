import gzip
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifetally.errors import InputError
from lifetally.user_tables.frame import find_column, numbers, read_table

CLEAN = "age,exposure\n20,1234.5\n21,0.25\n"


@pytest.fixture
def read(tmp_path):
    def table(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t.csv")

    return table


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        "Age;Exposure\r\n20;1.234,5\r\n21;0,25",
        'age,exposure\n20,"1,234.5"\n21,25%\n',
        "age\texposure\n20\t1\u202f234,5\n21\t2,5E-1\n",
        "سن,exposure\n۲۰,۱٬۲۳۴٫۵\n۲۱,۰٫۲۵\n",
        "سن,exposure\n۲۰,۱۲۳۴/۵\n۲۱,۰/۲۵\n",
        "Men, 2020; draft\n\n" + CLEAN + "Total,1234.75\n\nSource: the fund, 2021\n",
        "A title of five words\n\n  Age   Exposure\n   20   1234.5\n   21   0.25\n",
        ",age,exposure,\n0,20,1234.5,\n,,,\n1,21,0.25,\n",
        "age,exposure\n(years),(years)\n20,1234.5\n21,0.25\n",
        pd.read_csv(io.StringIO(CLEAN)).to_parquet(),
    ],
    ids=range(12),
)
def test_an_ordinary_form_gives_the_same_numbers(read, content):
    frame = read(content)
    assert numbers(frame, "age").tolist() == [20, 21]
    assert frame["exposure"].tolist() == [1234.5, 0.25]


def test_headers_are_folded_and_rows_know_their_lines(read):
    frame = read("Title\n Sum Assured ,Sex,Policy\n\n5,male,007\n,female,008\n")
    assert frame.dtypes.to_dict() == {"sum_assured": float, "sex": object, "policy": object}
    assert (frame.index.tolist(), frame.attrs["source"]) == ([4, 5], "t.csv")
    assert find_column(frame, "amount", "SumAssured") == "sum_assured"
    assert find_column(frame, "term") is None
    np.testing.assert_array_equal(numbers(frame, "sum_assured", allow_empty=True), [5, np.nan])


def test_survivors_and_years_lived_stay_apart(read):
    assert numbers(read("age,Lx,lx\n0,99,100\n"), "lx").tolist() == [100]


@pytest.mark.parametrize(
    "last", ["total,21,5", "whole life,21,", "whole life,,"], ids=["total", "gap", "gaps"]
)
def test_a_last_row_is_not_mistaken_for_a_note(read, last):
    assert len(read(f"kind,age,amount\nmale,20,1\ntotal,20,3\n{last}\n")) == 3


def test_a_mark_that_could_be_either_is_settled_by_other_columns_or_refused(read):
    assert read("age;lx;qx\n20;1.234;0,5\n")["lx"].tolist() == [1234]
    assert read("age;lx;qx\n20;1.234;0.5\n")["lx"].tolist() == [1.234]
    with pytest.raises(InputError, match=r"t.csv, line 2: `lx` is '1.234'.*thousands"):
        numbers(read("age;lx\n20;1.234\n21;987\n"), "lx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,qx\n20,0.1\n21,about 2\n", "t.csv, line 3: `qx` is 'about 2'"),
        ("age,qx\n20,inf\n", "line 2: `qx` is 'inf'"),
        ("age,qx\n20,1e999\n", "not a number"),
        ("age,qx\n20,1/2\n", "not a number"),
        ("age,qx\n20,NaN\n", "line 2: `qx` is empty"),
        ("age,mx\n20,1\n", "no column `qx`. The columns are age, mx"),
        ("age,qx,QX\n20,1,2\n", "two columns"),
        ("age,qx\n20,1\n21,0,5\n22,1\n", "line 3: the row has 3 cells"),
        ("age,qx\n20,0,1\n21,0,5\n22,0,7\n", "line 2: the row has 3 cells"),
        ("age,qx\n", "no rows"),
        ("20,0.1\n21,0.2\n", "no header"),
        ("", "empty"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        numbers(read(content), "qx")


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert read_table(Path("-"))["age"].tolist() == [20, 21]


def test_one_of_several_sheets_must_be_named(tmp_path):
    book = openpyxl.Workbook()
    for name, rate in (("men", 1.234), ("women", 0.5)):
        sheet = book.create_sheet(name)
        sheet.append(["age", "qx"])
        sheet.append([20, rate])
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match=r"`b\.xlsx!men`, `b\.xlsx!women`"):
        read_table(tmp_path / "b.xlsx")
    assert read_table(tmp_path / "b.xlsx!men")["qx"].tolist() == [1.234]


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "age", 1
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        read_table(tmp_path / "b.xlsx")


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=8),
    st.sampled_from([0, 1, 2, 3, 4]),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("", ","), ("", "."), ("٬", "٫")]),
)
def test_numbers_in_any_locale_are_read_rightly_or_refused(tmp_path_factory, units, places, marks):
    expected = [unit / 10**places for unit in units]
    local = str.maketrans(dict(zip(",.", marks, strict=True)))
    cells = [f"{value:,.{places}f}".translate(local) for value in expected]
    path = tmp_path_factory.mktemp("locale") / "t.csv"
    path.write_text("age;value\n" + "".join(f"1;{cell}\n" for cell in cells), encoding="utf-8")
    try:
        assert numbers(read_table(path), "value").tolist() == expected
    except InputError:
        assert places in (0, 3)
        assert all(cell.count(".") + cell.count(",") <= 1 for cell in cells)


def test_headers_of_an_extract_are_not_split_at_their_spaces(tmp_path):
    path = tmp_path / "deaths.csv"
    path.write_text("تاریخ تولد;تاریخ فوت\n1310/01/01;1390/05/06\n", encoding="utf-8")
    assert read_table(path).to_numpy().tolist() == [["1310/01/01", "1390/05/06"]]


def test_a_faulty_cell_need_not_be_quoted(tmp_path):
    path = tmp_path / "policies.csv"
    path.write_text("age,amount\n1360/04/12,5\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 2: `age` is text, which is not a number"):
        numbers(read_table(path), "age", quote=False)
