import pytest

from lifetally.calendars import Period
from lifetally.errors import InputError
from lifetally.extracts.discovery import find_extracts
from lifetally.study import load_study


@pytest.fixture
def find(tmp_path):
    folder = tmp_path / "my [study]"

    def extracts(settings, *names):
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).touch()
        (folder / "study.toml").write_text(f"[extracts]\n{settings}", encoding="utf-8")
        study = load_study(folder)
        return [(e.year, e.period, list(map(study.name_of, e.files))) for e in find_extracts(study)]

    return extracts


def test_years_come_in_order_and_clutter_is_left_out(find):
    wanted = ["x/1402/a.csv", "x/۱۴۰۳/a.csv", "x/۱۴۰۳/more/b.csv"]
    clutter = ["x/1402/" + name for name in ("~$a.xlsx", ".DS_Store", "Thumbs.db", "Letter.PDF")]
    assert find('files = "x/{year}/*"\nignore = "*.pdf"', *wanted, *clutter, "x/old/a.csv") == [
        (1402, Period(14020101, 14021229), wanted[:1]),
        (1403, Period(14030101, 14031230), wanted[1:]),
    ]


def test_the_year_may_be_in_the_files_name_in_any_case(find):
    names = ["DEAD_1402.CSV", "part_0001_1402.csv", "active_1403.csv"]
    found = find('files = "*{year}*.csv"', *names)
    assert [(year, files) for year, _, files in found] == [(1402, names[:2]), (1403, names[2:])]


def test_what_a_run_writes_is_never_taken_for_an_extract(find):
    written = [f"{folder}/ledger.csv" for folder in ("audit", "results", "releases/1395")]
    found = find('files = "**/*.csv"\ncovers = ["1390/04/01", "1395/06/31"]', "all.csv", *written)
    assert [files for _, _, files in found] == [["all.csv"]]


def test_a_history_files_year_is_its_last(find):
    found = find('files = "all.csv"\ncovers = ["1390/04/01", "1395/06/31"]', "all.csv")
    assert found == [(1395, Period(13900401, 13950631), ["all.csv"])]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('files = "y/{year}/*"', "no file matches"),
        ('files = "x/{year}/*"', 'Set calendar = "gregorian"'),
        ('files = "x/*/*"', "has no {year}"),
        ('files = "x/{year}/*{year}*"', "more than one year"),
        ('files = "x/{year}/*"\ncovers = ["1390/01/01", "1391/01/01"]', "Remove one"),
        ('files = "x/*/*"\ncovers = ["1391/01/01", "1390/01/01"]', "a first and a last date"),
        ('files = "x/*/*"\ncovers = [2020-01-01, 2023-12-31]', 'Persian cal.* = "gregorian"'),
    ],
)
def test_a_mistaken_pattern_or_period_is_refused(find, settings, cause):
    with pytest.raises(InputError, match=cause):
        find(settings, "x/2023/a_2022.csv")
