from tests.extracts.studies import HEADER, ROWS, make_study, text


def test_it_says_how_each_file_will_be_read_and_shows_no_person(cli, cases):
    outcome = cli("check", cases / "files/same/windows_1256")
    assert outcome.status == 0
    assert "extracts/1402/members.csv: text, Windows-1256, separated by commas" in outcome.out
    assert "`مرد` is male, `زن` is female" in outcome.out
    assert "column 3, `تاریخ تولد`: Persian, year first" in outcome.out
    assert not any(secret in outcome.out + outcome.err for secret in ("71000", "1361"))


def test_it_says_which_status_a_name_gives(cli, cases):
    assert "dead for every row" in cli("check", cases / "files/same/file_per_group").out


def test_mistakes_of_the_study_and_of_its_files_come_at_once(cli, tmp_path):
    files = {"a.csv": text(*ROWS), "b.csv": text(*ROWS, header=HEADER.replace("sex", "s"))}
    make_study(tmp_path, files)
    with (tmp_path / "study.toml").open("a") as study:
        study.write("[gate]\nmax_quarantine = 1\n")
    outcome = cli("check", tmp_path)
    assert outcome.status == 2
    assert "Did you mean `max_quarantined`" in outcome.err
    assert "b.csv: there is no column for `sex`" in outcome.err
    assert "a.csv: text" in outcome.out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["extracts", "study.toml"]


def test_a_common_unknown_code_and_an_idle_layout_are_warned_of(cli, tmp_path):
    content = text(*ROWS).replace("retired", "pensioner")
    make_study(tmp_path, content, '[[layouts]]\nfiles = "*.dat"')
    outcome = cli("check", tmp_path)
    assert outcome.status == 0
    assert "does not declare: `pensioner`" in outcome.err
    assert "applies to no file" in outcome.err
