import pytest
import vl_convert

from lifetally.report.scripts import vega_bundle

SCRIPT = "var vega = 'π';" * 1000


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """A list that grows each time the script is built, with an empty cache."""
    calls = []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda: calls.append(1) or SCRIPT)
    return calls


def in_a_new_process():
    return vega_bundle.__wrapped__()


def test_the_script_is_built_once_and_again_if_its_copy_is_damaged(builds, tmp_path):
    assert (in_a_new_process(), in_a_new_process(), len(builds)) == (SCRIPT, SCRIPT, 1)
    [kept] = (tmp_path / "cache" / "lifetally").iterdir()
    whole = kept.read_bytes()
    for damaged in (b"", whole[:-5], whole[:20] + b"x" + whole[21:]):
        kept.write_bytes(damaged)
        assert in_a_new_process() == SCRIPT
        assert kept.read_bytes() == whole


def test_a_cache_that_cannot_be_written_is_done_without(builds, tmp_path):
    (tmp_path / "cache").write_text("a file, where the folder would be")
    assert (in_a_new_process(), in_a_new_process(), len(builds)) == (SCRIPT, SCRIPT, 2)
