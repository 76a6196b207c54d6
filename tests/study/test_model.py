from tests.studies import write_study

from lifetally.study import load_study


def test_a_file_has_one_name_however_the_study_is_reached(tmp_path):
    folder, link = tmp_path / "deep/study", tmp_path / "link"
    folder.mkdir(parents=True)
    link.symlink_to(write_study(folder, {}))
    for study in map(load_study, (folder, link, folder / "../study")):
        assert study.name_of(study.folder / "extracts/a.csv") == "extracts/a.csv"
        assert study.name_of(study.folder / "../data/a.csv") == "../data/a.csv"
        assert study.name_of(tmp_path / "share/a.csv") == "../../share/a.csv"
