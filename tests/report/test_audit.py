import pandas as pd
import pytest
from tests.report import folders
from tests.report.reading import read

from lifetally.dictionary import pipeline
from lifetally.report.audit import write_audit

pytestmark = pytest.mark.usefixtures("no_scripts")


def audit_of(folder, previous=None, language="en"):
    return read(write_audit(folder, previous)).one(id=language)


@pytest.mark.parametrize("language", ["en", "fa"])
def test_the_ledger_is_given_by_file_and_by_year(tmp_path, language):
    page = audit_of(folders.audited(tmp_path), language=language)
    counts = ["1,000", "870", "100", "30", "3.00%"]
    assert page.rows("ledger")[1] == ["1391", "1391/active.csv", *counts]
    assert page.rows("ledger_by_extract") == [[str(year), *counts] for year in folders.YEARS]
    assert "3,480" in page.one(data_card="rows_used").text


def test_a_ledger_that_does_not_balance_is_not_said_to(tmp_path):
    folders.audited(tmp_path)
    assert "Every row is accounted for" in audit_of(tmp_path).section("ledger")
    folders.write(tmp_path, ledger=folders.table(pipeline.LEDGER, (1390, "a.csv", 10, 1, 1, 7)))
    assert "does not balance for a.csv" in audit_of(tmp_path).section("ledger")


def test_the_commonest_defect_and_the_bias_are_computed(tmp_path):
    page = audit_of(folders.audited(tmp_path))
    assert "“No sex”: 120 rows, or 75% of such defects" in page.section("defects")
    # 90% of the deaths are kept, over 96% of the exposure.
    assert "lowers the overall death rate by 6.25%" in page.section("losses")


@pytest.mark.parametrize(
    ("deaths", "years", "finding"),
    [
        ((10, 0), (100, 0), "took no deaths and no exposure"),
        ((10, 0), (100, 20), "raises the overall death rate by 25.00%"),
        ((10, 10), (100, 100), "took all the exposure"),
        ((0, 0), (100, 20), "took 20.00% of the exposure. No deaths were reported"),
    ],
)
def test_the_bias_is_stated_only_where_there_is_a_rate(tmp_path, deaths, years, finding):
    losses = folders.table(pipeline.LOSSES, (1390, *deaths, 0, *years, 0))
    folders.write(folders.audited(tmp_path), losses=losses)
    assert finding in audit_of(tmp_path).section("losses")


def test_a_stopped_run_says_which_check_stopped_it_and_what_was_expected(tmp_path):
    page = audit_of(folders.audited(tmp_path, years=(1390, 1391), gate="stopped"))
    verdict = page.section("verdict")
    assert "The quality gate stopped the run" in verdict
    assert (
        "Too many rows are in quarantine (1390 and 1391). Found 0.03, and the limit is 0.02. "
        "Expected: Few are lost."
    ) in verdict
    assert "stopped before exits were counted" in page.section("uncounted")


def test_every_rule_is_listed_once_and_the_packages_own_are_in_persian(tmp_path):
    page = audit_of(folders.audited(tmp_path, years=(1390,)), language="fa")
    assert [row[0] for row in page.rows("checks_failed")] == ["too_old"]
    held = {row[0]: row for row in page.rows("checks_passed")}
    assert set(held) == {"missing_status", "too_many_quarantined"}
    assert held["missing_status"][1] == "وضعیت درج شده است."
    assert held["too_many_quarantined"][3] == "0.0300 در 1390"


def test_a_hash_or_a_name_that_looks_like_a_number_is_kept_as_it_is(tmp_path):
    page = audit_of(folders.audited(tmp_path, rule="007"))
    assert page.rows("files")[0][-1] == "1e" + "0" * 62
    assert page.rows("checks_failed")[0][0] == "007"


@pytest.mark.parametrize("text", [folders.MARKUP, folders.FORMULA, "NA"])
def test_a_users_text_stays_text(tmp_path, text):
    folders.audited(tmp_path, folders.study_of(name=text), file=text, rule=text)
    document = read(write_audit(tmp_path, None))
    for language in ("en", "fa"):
        page = document.one(id=language)
        assert page.one("h1").text == text
        assert page.rows("checks_failed")[0][0] == text
        assert page.rows("files")[0][1] == f"1390/{text}"
    assert not list(document.find("img"))


def test_each_round_of_corrections_is_shown(tmp_path):
    rounds = folders.table(pipeline.CORRECTIONS, (1390, "1.xlsx", 20, 18), (1391, "1.xlsx", 5, 5))
    folders.write(folders.audited(tmp_path), corrections=rounds)
    assert "In 1 round the supplier corrected 25 rows, of which 23" in audit_of(tmp_path).text


def test_rare_kinds_of_defect_share_one_bar_so_that_no_colour_is_used_twice(tmp_path):
    kinds = [(1390, "a.csv", f"rule_{n}", "quarantined", n) for n in range(1, 13)]
    folders.write(folders.audited(tmp_path), defects=folders.table(pipeline.DEFECTS, *kinds))
    legend = [entry.text for entry in audit_of(tmp_path).one(data_chart="defects").find("li")]
    assert legend == [*(f"rule_{n}" for n in range(12, 5, -1)), "Other kinds"]


def test_extracts_with_no_rows_still_have_an_audit(tmp_path):
    folders.write(
        folders.audited(tmp_path, years=(1390,), gate="stopped"),
        ledger=folders.table(pipeline.LEDGER, (1390, "a.csv", 0, 0, 0, 0)),
        defects=folders.table(pipeline.DEFECTS),
        losses=folders.table(pipeline.LOSSES, (1390, 0, 0, 0, 0, 0, 0)),
    )
    assert audit_of(tmp_path).rows("ledger") == [["1390", "a.csv", "0", "0", "0", "0", "–"]]


def test_a_run_like_the_last_has_no_changes(tmp_path):
    before, now = (folders.audited(tmp_path / name) for name in ("before", "now"))
    assert "No file, total or check has changed since run run-1" in audit_of(now, before).text


def test_changed_files_totals_and_checks_are_named(tmp_path):
    before = folders.audited(tmp_path / "before", years=(1390, 1391), gate="stopped")
    now = folders.audited(tmp_path / "now", years=(1391, 1392))
    files = pd.read_csv(now / "files.csv", dtype=str).assign(sha256="other")
    folders.write(now, files=files)
    page = audit_of(now, before)
    assert [row[2] for row in page.rows("changed_files")] == ["Removed", "Replaced", "Added"]
    figures = page.rows("changed_figures")
    assert {row[0] for row in figures} == {"1390", "1392"}
    assert ["1392", "Rows read", "0", "1,000", "+1,000"] in figures
    assert page.rows("changed_checks") == [
        ["1391", "Too many rows are in quarantine", "Now passes"],
        ["1392", "Too old", "Now fails"],
    ]


def test_restated_deaths_are_shown_but_a_stopped_run_loses_none(tmp_path):
    before, now, stopped = (folders.audited(tmp_path / name) for name in "abc")
    for folder, deaths in ((before, 5), (now, 7)):
        cell = (1390, "male", 40, "active", "death", deaths, 365, 1.0, 1.0)
        folders.write(folder, exposure=folders.table(pipeline.EXPOSURE, cell))
    assert audit_of(now, before).rows("changed_figures") == [["1390", "Deaths", "5", "7", "+2"]]
    assert "No file, total or check" in audit_of(stopped, before).section("changes")


def test_a_study_can_open_in_persian_under_a_persian_title(tmp_path):
    study = folders.study_of(name="SSO", report={"language": "fa", "name_fa": "تأمین اجتماعی"})
    document = read(write_audit(folders.audited(tmp_path, study), None))
    assert document.one("html").attributes == {"lang": "fa", "dir": "rtl"}
    assert "hidden" in document.one(id="en").attributes
    assert [title.text for title in document.find("h1")] == ["SSO", "تأمین اجتماعی"]
