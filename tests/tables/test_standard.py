from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML
from tests.tables import truth

from lifetally.errors import InputError
from lifetally.tables import LifeTable, compare, search_tables, standard_table, to_xtbml
from lifetally.tables.xtbml import read_xtbml

approx = pytest.approx


def test_td_88_90_has_the_recomputed_curtate_expectations():
    """Recomputed from the survivors of INSEE's table."""
    curtate = standard_table("TD 88-90").curtate_ex[[0, 40, 50, 60]]
    assert curtate == approx([72.015, 34.765, 26.060, 18.336], abs=0.0005)


@pytest.mark.parametrize("name", ["td88-90", "TD88_90", "TD ۸۸-۹۰", 32003, "32003", "SOA 32003"])
def test_a_table_is_found_in_any_usual_spelling(name):
    assert standard_table(name).name == "TD 88-90"


@pytest.mark.parametrize(("column", "file"), [("TD88_90", "t32003"), ("TV88_90", "t954")])
def test_the_french_tables_agree_with_a_second_copy(public, column, file):
    lx = pd.read_csv(public / "france_regulatory_lx.csv")
    theirs = LifeTable.from_l(lx.age, lx[column]).qx
    assert standard_table(column).qx == approx(theirs, abs=6e-6)
    assert read_xtbml(public / "xtbml" / f"{file}.xml").life_table().qx == approx(theirs, abs=6e-6)


def test_a_search_needs_every_word_and_tells_male_from_female():
    assert [found.number for found in search_tables("france 88-90")] == [954, 32003]
    assert [found.name for found in search_tables("mp-2020 male")] == ["Scale MP-2020 Male"]


@pytest.mark.parametrize(
    ("name", "choice", "said"),
    [
        ("TD 88-91", {}, "Did you mean 'TD 88-90'"),
        ("../t954", {}, "No standard table is named"),
        (999_999, {}, "has the number"),
        (3610, {}, "Projection Scale, not death rates"),
        (32003, {"select": 40}, "not a select table"),
        (1152, {"select": 101}, "0 to 100"),
        (3123, {}, "3 tables by age"),
    ],
)
def test_a_name_that_gives_no_one_life_table_is_refused(name, choice, said):
    with pytest.raises(InputError, match=said):
        standard_table(name, **choice)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
@pytest.mark.slow
def test_a_select_life_passes_to_the_ultimate_rates_after_25_years(public):
    select, ultimate = (table.Values.vals for table in MortXML.from_id(1152).Tables)
    document = read_xtbml(public / "xtbml" / "t1152.xml")
    assert document.life_table(select=40).qx.tolist() == [*select[40], *ultimate.loc[65:]]
    assert document.life_table().qx.tolist() == ultimate.tolist()
    assert document.life_table(select=100).qx.tolist() == select[100].tolist()


def test_pymort_reads_back_what_is_written(tmp_path):
    table = replace(truth.gompertz(first=20), name="جدول <&> ۱۴۰۰")
    (tmp_path / "ours.xml").write_text(to_xtbml(table))
    theirs = MortXML((tmp_path / "ours.xml").read_text())
    assert theirs.ContentClassification.TableName == table.name
    assert theirs.Tables[0].Values.vals.to_dict() == dict(zip(table.ages, table.qx, strict=True))
    assert read_xtbml(tmp_path / "ours.xml").life_table().qx.tolist() == table.qx.tolist()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("</XTbML>", "", "not valid XML"),
        (">0.25<", ">a quarter<", "value at 61 is 'a quarter'"),
        (">0.25<", "><", "missing age 61"),
        ('t="61"', 't="60"', "repeated"),
        ("<ScalingFactor>0", "<ScalingFactor>3", "ScalingFactor"),
        ("<XTbML>", '<!DOCTYPE a [<!ENTITY b "c">]><XTbML>', "entities"),
        ("XTbML>", "html>", "no XTbML table"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, said):
    text = to_xtbml(LifeTable.from_q([60, 61, 62], [0.1, 0.25, 1]))
    (tmp_path / "bad.xml").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=said):
        read_xtbml(tmp_path / "bad.xml").life_table()


@pytest.mark.parametrize(
    ("declared", "saved"),
    [("utf-8", "utf-8-sig"), ("utf-8", "utf-16"), ("utf-16", "utf-16-be"), ("cp1256", "cp1256")],
)
def test_a_file_reads_the_same_in_any_encoding(tmp_path, declared, saved):
    text = to_xtbml(truth.gompertz()).replace("utf-8", declared).replace("Life table", "جدول")
    (tmp_path / "t.xml").write_text(text, encoding=saved)
    assert read_xtbml(tmp_path / "t.xml").name == "جدول"


def test_a_comparison_has_ratios_differences_and_crossings():
    ours = LifeTable.from_q(range(59, 64), [0.1, 0.1, 0.4, 0.5, 1])
    comparison = compare(ours, LifeTable.from_q(range(60, 65), [0.2, 0.1, 0.5, 0.5, 1]))
    frame = comparison.to_frame()
    assert frame["ratio"].tolist() == approx([0.5, 4, 1, 2])
    assert frame["difference"].iloc[-1] == approx(0.5 - 1)
    assert [(at.age, at.becomes) for at in comparison.crossings] == [(approx(60.25), "higher")]


def test_a_table_never_crosses_itself():
    table = truth.gompertz()
    assert compare(table, LifeTable.from_l(table.ages, table.lx)).crossings == []


def test_tables_with_no_age_in_common_are_refused():
    with pytest.raises(InputError, match="no age in common"):
        compare(LifeTable.from_q([1], np.array([0.1])), truth.gompertz(first=20))
