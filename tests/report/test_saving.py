import pytest

from lifetally.errors import InputError
from lifetally.report import theme
from lifetally.report.saving import save_chart

SPEC = {
    "data": {"values": [{"age": 1, "q": 0.1}, {"age": 2, "q": float("nan")}]},
    "mark": "point",
    "encoding": {"x": {"field": "age"}, "y": {"field": "q", "type": "quantitative"}},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "start"),
    [("a.svg", b"<svg"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.html", b"<!doctype")],
)
def test_the_suffix_decides_the_form(tmp_path, name, start):
    save_chart(SPEC, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.slow
def test_a_chart_takes_the_theme_beneath_its_own_settings(tmp_path):
    chart = {**SPEC, "config": {"axis": {"labelColor": "#123456"}}}
    save_chart(chart, tmp_path / "a.svg")
    drawn = (tmp_path / "a.svg").read_text()
    assert all(colour in drawn for colour in ("#123456", theme.BLUE, theme.FAINT))


@pytest.mark.parametrize(
    ("name", "cure"),
    [("a.jpg", ".html, .svg, .png, .pdf"), ("a", ".html"), ("absent/a.svg", "Make it")],
)
def test_a_name_that_cannot_be_used_is_refused_with_the_cure(tmp_path, name, cure):
    with pytest.raises(InputError, match=cure):
        save_chart(SPEC, tmp_path / name)


@pytest.mark.slow
def test_a_file_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "a.svg").mkdir()
    with pytest.raises(InputError, match=r"a\.svg: cannot write"):
        save_chart(SPEC, tmp_path / "a.svg")
