"""Small files in the layouts of the HMD, the ONS, the SSA and the SOA; and the real ones."""

import re
import shlex
import shutil

import numpy as np
import pytest

approx = pytest.approx


@pytest.fixture
def small(run, cases, tmp_path):
    shutil.copytree(cases / "published", tmp_path, dirs_exist_ok=True)


@pytest.fixture
def real(run, public, monkeypatch):
    monkeypatch.chdir(public / "as_published")


# The files' rates are made up, as m = 0.008 × 1.11^(age − 60), and each e(60) was summed from them.
@pytest.mark.parametrize(
    ("line", "expectancy"),
    [
        ("Mx_1x1.txt --sex female --year 2001", 21.7912),
        ("ons.csv --sex female", 24.740),
        ("ons.csv --sex male", 21.786),
        ("'ons.csv#qx#2'", 24.740),
        ("t9.csv", 21.786),
        ("ssa.csv --year 2001", 21.786),
        ("'ssa.csv#q(x)' --year 2001", 21.786),
        ("'wide.csv#2019'", 21.786),
    ],
)
def test_a_publishers_layout_gives_its_expectation(small, result, line, expectancy):
    assert result(f"table {line}").ex[0] == approx(expectancy, abs=5e-4)


def test_a_table_ends_where_its_data_run_out(small, result):
    table = result("table 'm.txt#Male,as=m'")
    assert table.age[~table.extrapolated].tolist() == list(range(60, 97))
    assert table.mx[[0, 20, 36]].tolist() == approx([0.0104, 0.083847, 0.445308])  # As in the file.


def test_a_graduation_leaves_an_open_age_out(small, run, result):
    q = 1 - np.exp(-0.008 * 1.11 ** np.arange(40))
    assert result("graduate d.csv --ages 60-95").graduated.to_numpy() == approx(q[:36], rel=1e-3)
    assert result("graduate d.csv").graduated.to_numpy() == approx(q, rel=1e-3)
    assert "100 and over, is left out" in run("graduate d.csv").err


def test_an_open_group_is_priced_at_its_own_force(small, run, result):
    """15.8838 is the direct sum, with the force of ages 100 and over held for ever."""
    run("table m.csv --output CLOSED.csv")
    for name in ("m.csv", "CLOSED.csv"):
        price = result(f"price annuity --table {name} --age 60 --interest 3%")
        assert price.single_premium[0] == approx(15.8838, abs=5e-5)


def test_the_advice_to_close_a_table_leads_to_its_price(run, result):
    line = "price annuity --age 65 --interest 4% --table"
    (advice,) = re.findall(r"`lifetally (table .*)`", run(f"{line} 2581").err)
    assert run(advice).status == 0
    # Beyond age 120, the closure adds next to nothing to the annuity that the table has.
    to_its_end = result(f"{line} 2581 --term 56").single_premium[0]
    assert result(f"{line} CLOSED.csv").single_premium[0] == approx(to_its_end, abs=1e-5)


@pytest.mark.parametrize(
    "line",
    [
        "table {}",
        "price term --age 60 --term 5 --interest 3% --table {}",
        "graduate d.csv --show ae --table {}",
    ],
)
def test_every_command_says_how_it_read_a_table(small, run, line):
    said = run(line.format("Mx_1x1.txt#sex=female")).err
    assert "read as m, since the file's name says `Mx`" in said


# Summed directly along the diagonals of the XML files.
@pytest.mark.parametrize(
    ("contract", "premium"),
    [
        ("annuity --table 2360#select=60", 14.16742),
        ("term --table 2360#select=60 --term 2 --amount 1000", 13.53073),
        ("term --table 2362#select=60 --term 5 --amount 1000", 32.16079),
    ],
)
def test_the_92_series_is_read_by_attained_age(result, contract, premium):
    price = result(f"price {contract} --age 60 --interest 4%")
    assert price.single_premium[0] == approx(premium, abs=5e-6)


@pytest.mark.parametrize("table", ["1501", "1501#select=40", "1577", "3123", "2153"])
def test_the_tables_offered_from_a_standard_one_can_be_had(result, offered, table):
    choices = offered(f"table {table}")
    assert choices
    assert all(0 < result(f"table {choice}").ex[0] < 100 for choice in choices)


# Printed in the files themselves, but for Mx_1x1.txt, which was summed at constant forces.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "age", "expectancy"),
    [
        ("fltper_1x1.txt --year 2019", 0, 83.57),
        ("fltper_1x1.txt --year 2019", 65, 21.25),
        ("Mx_1x1.txt --year 2019 --sex female", 0, 87.444),
        ("nationallifetables3yearuk.xlsx --year 2017-2019 --sex male", 0, 79.37),
        ("nationallifetables3yearuk.xlsx!2017-2019 --sex female", 0, 83.06),
        ("PerLifeTables_M_Hist_TR2020.csv --year 2017", 0, 75.97),
        ("gho_lifetables.csv --year 2019 --sex male", 0, 70.85),
    ],
)
def test_a_real_table_gives_its_printed_expectation(real, result, line, age, expectancy):
    assert result(f"table {line}").set_index("age").ex[age] == approx(expectancy, abs=0.005)


@pytest.mark.slow
def test_the_ssas_table_gives_its_printed_annuity(real, result):
    table = "PerLifeTables_M_Hist_TR2020.csv#year=2017"
    price = result(f"price annuity --table {table} --age 65 --interest 2.3%")
    assert price.single_premium[0] == approx(14.6344, abs=5e-5)


# Each rate is the first of its column, as the file has it.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "age", "q"),
    [
        ("pub-2010-amount-mort-rates.xlsx#PubS-2010,Disabled Retiree,sex=male", 18, 0.00108),
        ("pub-2010-amount-mort-rates.xlsx!PubT-2010(B)#Employee,female", 18, 0.00013),
        ("USA_PensionPlans_RP2014.csv#Blue Collar Female Employee", 18, 0.000176),
        ("USA_PensionPlans_RP2014.csv#Juvenile,sex=female", 0, 0.00583),
        ("Germany_Endowments_DAV2008T.csv#2. Ordnung,Aggregat,Frauen", 0, 0.003797),
        ("Austria_JaehrlicheSterbetafeln_1947-2022.xlsx#sex=male,year=1948", 0, 0.085061),
    ],
)
def test_a_column_of_a_real_file_is_chosen_by_its_words(real, result, table, age, q):
    first = result(f"table {shlex.quote(table)}").iloc[0]
    assert (first.age, first.qx) == (age, approx(q))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count"),
    [("USA_PensionPlans_RP2014.csv", 16), ("Mx_1x1.txt", 1)],
)
def test_each_table_that_a_real_file_offers_can_be_had(real, result, offered, name, count):
    tables = [result(f"table {choice}") for choice in offered(f"table {name}")]
    assert len({tuple(table.qx) for table in tables}) >= count - 1
    assert len(tables) == count


@pytest.mark.parametrize(("file", "number"), [("t17.csv", "17"), ("t1152.csv", "1152")])
def test_a_download_is_its_standard_table(real, result, file, number):
    for choice in ["", *["#select=40"] * (number == "1152")]:
        assert result(f"table {file}{choice}").equals(result(f"table {number}{choice}"))


@pytest.mark.slow
def test_a_scale_by_age_and_year_is_an_improvement_and_no_life_table(real, run, result):
    scale = "USA_PensionPlans_MP2014_Male.csv"
    assert "does not hold death rates" in run(f"table {scale}#2016").err
    cohort = result(f"table t17.csv --improvement {scale} --year 1951 --born 1930")
    # The file's rate for age 22 in 1952 is −0.0042.
    assert cohort.qx[1] == approx(result("table t17.csv").qx[22] * 1.0042)


@pytest.mark.slow
def test_real_experience_is_graduated_as_it_is(real, result):
    """The counts are those of the files' first rows."""
    for second in ("", "--exposure Exposures_1x1.txt"):
        first = result(f"graduate Deaths_1x1.txt {second} --year 1950 --show crude").iloc[0]
        assert [first.events, first.central_exposure] == approx([25552.18, 826677.54])
    options = "--events D.nD --exposure Y.nD --year 1996 --sex M --show crude"
    first = result(f"graduate DMepi.csv {options}").iloc[0]
    assert [first.age, first.events, first.central_exposure] == approx([0, 28, 35468.92334])


@pytest.mark.parametrize("number", [950, 2835, 2855, 3139, 3140])
def test_other_rates_that_are_filed_as_mortality_are_refused(run, number):
    outcome = run(f"price term --table {number} --age 40 --term 10 --interest 4%")
    assert (outcome.status, "does not hold death rates" in outcome.err) == (2, True)


def test_a_standard_table_ends_where_all_have_died(result):
    """The Belgian table has q = 1 at age 104, and then a rate for age 105."""
    assert result("table 30003").qx.tolist()[-3:] == approx([0.503585, 0.5, 1])
