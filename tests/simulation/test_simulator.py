from collections import Counter

import pandas as pd
import pytest
from tests.simulation.reading import COLUMNS, audit, by_life, day, experience, faults, read_rows

from lifetally.errors import InputError
from lifetally.simulation import lives as life_courses
from lifetally.simulation import simulate
from lifetally.study import load_study

LIVES, SEED, YEARS = 6_000, 7, range(1390, 1394)
STATUS = {
    "death": "dead",
    "disability": "disabled",
    "retirement": "retired",
    "withdrawal": "withdrawn",
}


def in_blocks(folder, **options):
    """Three blocks, so that what crosses from one to the next is tested too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(life_courses, "BLOCK", 2_500)
        simulate(folder, LIVES, SEED, **options)
    return folder


@pytest.fixture(scope="module")
def dirty(tmp_path_factory):
    return in_blocks(tmp_path_factory.mktemp("dirty"))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return in_blocks(tmp_path_factory.mktemp("clean"), defects=False)


def truth(folder, name):
    return pd.read_csv(folder / "truth" / f"{name}.csv", dtype={"policy_id": str}, na_filter=False)


def extracts(folder):
    return {year: list(read_rows(folder, f"{year}/*")) for year in YEARS}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("extracts/*/*")}


def assert_audit_is_true(folder, rows_by_extract):
    audits = [audit(rows) for rows in rows_by_extract]
    fates, kinds = (sum(counts, Counter()) for counts in zip(*audits, strict=True))
    ledger = truth(folder, "ledger").drop(columns="extract").set_index("file").stack()
    assert fates == +Counter(ledger.to_dict())
    defects = truth(folder, "defects").query("kind != 'duplicate'")
    assert kinds == defects.set_index(["file", "kind"])["rows"].to_dict()


def assert_experience_is_true(folder, rows_by_year):
    days, exits = experience(rows_by_year)
    cells = truth(folder, "experience").assign(status=lambda t: t["decrement"].map(STATUS))
    cells = cells.set_index(["year", "sex", "state", "status"])
    assert exits == +Counter(cells["events_reported"].to_dict())
    assert days == +Counter(cells["days_reported"].droplevel("status").to_dict())


def test_the_true_ledger_and_defects_are_what_a_reader_of_the_files_finds(dirty):
    assert_audit_is_true(dirty, extracts(dirty).values())


def test_the_reported_days_and_exits_are_what_a_reader_of_the_files_finds(clean):
    assert_experience_is_true(clean, extracts(clean))


def test_with_the_right_values_filled_in_the_extracts_tell_what_the_clean_twin_tells(dirty, clean):
    right = truth(dirty, "defective_rows").set_index(["file", "line"])[COLUMNS].to_dict("index")
    mended = {
        year: [{**row, **right.get((row["file"], row["line"]), {})} for row in rows]
        for year, rows in extracts(dirty).items()
    }
    assert not any(audit(rows)[1] for rows in mended.values())
    assert_experience_is_true(clean, mended)


def test_each_listed_defect_is_on_its_line(dirty):
    rows = {(row["file"], row["line"]): row for row in read_rows(dirty)}
    listed = truth(dirty, "defective_rows")
    for place in listed.itertuples():
        of_one_row = place.kind not in ("duplicate", "conflicting_rows")
        assert faults(rows[place.file, place.line]) == [place.kind] * of_one_row
    counts = truth(dirty, "defects").set_index(["file", "kind"])["rows"]
    assert listed.value_counts(["file", "kind"]).to_dict() == counts.to_dict()


def test_duplicates_are_41_percent_of_defects_and_are_what_is_merged_beyond_the_twin(dirty, clean):
    defects = truth(dirty, "defects").groupby("kind")["rows"].sum()
    assert defects["duplicate"] / defects.sum() == pytest.approx(0.41, abs=0.02)
    twin, found = (extracts(folder)[1391] for folder in (clean, dirty))
    rows_before = {policy_id: len(rows) for policy_id, rows in by_life(twin).items()}
    planted = truth(dirty, "defective_rows").query("extract == 1391 and kind == 'duplicate'")
    lives = by_life(found)
    assert {len(lives[each]) - rows_before[each] for each in planted["policy_id"]} == {1}
    assert {"active", "withdrawn"} <= set(planted["status"])


def test_a_thousand_lives_have_all_13_defects_in_each_extract_and_pass_the_gate(tmp_path):
    simulate(tmp_path, 1_000, SEED)
    assert set(truth(tmp_path, "defects").groupby("extract")["kind"].nunique()) == {13}
    ledger = truth(tmp_path, "ledger").groupby("extract").sum()
    assert (ledger["rows_quarantined"] / ledger["rows_read"]).between(0.005, 0.025).all()


def test_clean_rows_break_no_rule_and_tell_nothing_of_the_future(clean):
    for year, rows in extracts(clean).items():
        assert not audit(rows)[1]
        dates = [row[column] for row in rows for column in ("entry_date", "status_date")]
        assert max(dates) < f"{year + 1}"
        assert len(by_life(rows)) == pytest.approx(LIVES, rel=0.07)
    assert truth(clean, "defects").empty
    assert truth(clean, "defective_rows").empty


def test_ids_have_ten_digits_some_with_leading_zeros_and_are_in_no_order(clean):
    ids = [row["policy_id"] for row in read_rows(clean, "1390/active.csv")]
    assert all(len(each) == 10 and each.isdigit() for each in ids)
    assert any(each.startswith("00") for each in ids)
    assert abs(pd.Series(ids).astype(int).corr(pd.Series(range(len(ids))))) < 0.05


def test_each_file_holds_its_own_statuses(dirty):
    assert {(row["file"].rpartition("/")[2], row["status"]) for row in read_rows(dirty)} == {
        ("active.csv", "active"),
        ("active.csv", "withdrawn"),
        ("deceased.csv", "dead"),
        ("disabled.csv", "disabled"),
        ("retired.csv", "retired"),
    }


def test_some_leavers_vanish_and_the_late_dead_stay_listed_until_reported(clean):
    lives = {year: by_life(rows) for year, rows in extracts(clean).items()}
    gone = {rows[0]["status"] for each, rows in lives[1390].items() if each not in lives[1391]}
    assert {"active", "withdrawn"} <= gone
    late = [row for row in read_rows(clean, "1392/deceased.csv") if row["status_date"] < "1392"]
    assert late
    for death in late:
        (before,) = lives[1391][death["policy_id"]]
        assert before["status"] in ("active", "retired", "disabled")


def test_a_fifth_year_leaves_the_first_four_byte_for_byte(dirty, tmp_path):
    five = contents(in_blocks(tmp_path, years=range(1390, 1395)))
    assert len(five) == 20
    assert contents(dirty) == {
        path: text for path, text in five.items() if "1394" not in path.parts
    }


def test_another_seed_gives_other_lives(tmp_path):
    for seed in (1, 2):
        simulate(tmp_path / str(seed), 200, seed, years=YEARS[:1])
    first, second = ({row["birth_date"] for row in read_rows(tmp_path / s)} for s in "12")
    assert len(first & second) < 20


@pytest.mark.parametrize(
    ("form", "encoding", "digits"),
    [("windows-1256", "cp1256", "0123456789"), ("utf-16", "utf-16", "۰۱۲۳۴۵۶۷۸۹")],
)
def test_a_persian_form_holds_the_same_rows(dirty, tmp_path, form, encoding, digits):
    words = {"مرد": "male", "زن": "female", "غیرفعال": "withdrawn", "شاغل": "active"}
    words |= {"بازنشسته": "retired", "ازکارافتاده": "disabled", "فوتی": "dead"}
    plain = contents(dirty)
    written = contents(in_blocks(tmp_path, years=YEARS[:1], form=form))
    assert len(written) == 4
    for path, raw in written.items():
        header, text = raw.decode(encoding).replace("ي", "ی").split("\r\n", 1)
        assert header.split(",")[1:3] == ["جنسیت", "تاریخ تولد"]
        assert set(filter(str.isdigit, text)) == set(digits)
        cells = [line.split(",") for line in text.splitlines()]
        to_latin = str.maketrans(digits, "0123456789")
        lines = [",".join(words.get(c, c.translate(to_latin)) for c in row) for row in cells]
        assert lines == plain[path].decode().splitlines()[1:]


def test_a_history_file_holds_the_lives_asked_for_and_every_exit(tmp_path):
    years = range(1364, 1394)
    made = simulate(tmp_path / "dirty", 2_000, SEED, years=years, history=True)
    assert_audit_is_true(tmp_path / "dirty", [read_rows(tmp_path / "dirty", "*.csv")])
    covers = load_study(made.study).extracts.covers
    assert [day(date) for date in covers] == [day("1364/01/01"), day("1394/01/01") - 1]

    simulate(tmp_path / "clean", 2_000, SEED, years=years, history=True, defects=False)
    rows = list(read_rows(tmp_path / "clean", "*.csv"))
    assert len(by_life(rows)) == pytest.approx(2_000, rel=0.01)
    assert_experience_is_true(tmp_path / "clean", dict.fromkeys(years, rows))
    cells = truth(tmp_path / "clean", "experience")
    assert cells["events"].equals(cells["events_reported"])


def test_the_study_file_says_that_it_is_simulated_and_sets_the_limits_of_sso(dirty):
    study = load_study(dirty)
    assert (study.simulated, study.calendar, study.age_basis) == (True, "persian", "calendar")
    assert study.limits.earliest_birth_year == 1295


def test_progress_rises_to_one(tmp_path):
    shares = []
    in_blocks(tmp_path, years=YEARS[:2], progress=shares.append)
    assert shares == pytest.approx([1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6, 1])


@pytest.mark.parametrize("year", [1360, 1414])
def test_the_fewest_lives_in_the_first_and_last_years_allowed_are_true(tmp_path, year):
    simulate(tmp_path, 100, SEED, years=range(year, year + 1))
    assert_audit_is_true(tmp_path, [read_rows(tmp_path)])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("lives", each) for each in (0, -5, 99, 10**12, 1000.5, float("nan"), "many")),
        *(("seed", each) for each in (-1, 2**32, None)),
        ("years", range(1393, 1390)),
        ("years", range(2011, 2015)),
        ("years", range(1390, 1396, 2)),
        ("years", [1390]),
        ("form", "ebcdic"),
    ],
)
def test_a_wrong_argument_is_refused_by_name_before_anything_is_written(tmp_path, name, value):
    with pytest.raises(InputError, match=f"`{name}` is"):
        simulate(tmp_path / "study", **{"lives": 100, "seed": 1, name: value})
    assert not (tmp_path / "study").exists()
