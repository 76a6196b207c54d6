from xml.etree import ElementTree

import jsonschema
import pandas as pd
import pytest
from tests.report.folders import MARKUP

from lifetally.report.chart import Chart, Layer, Measure
from lifetally.report.document import charts_of
from lifetally.report.folder import Results
from lifetally.report.language import PERSIAN
from lifetally.report.results import outline
from lifetally.report.saving import save_chart
from lifetally.report.vega import file_spec, page_spec


def chart_of(values, mark="line", label="Rate", **options):
    data = pd.DataFrame({"age": range(len(values)), "q": values})
    layers = [Layer(mark, "q", label, "#0072b2")]
    return Chart(
        "rates", "Rates", data, "age", Measure("Per 1,000", factor=1000), layers, **options
    )


def y_of(chart):
    return page_spec(chart, PERSIAN)["layer"][-1]["encoding"]["y"]


def test_a_log_axis_passes_over_zeros_and_spans_the_rest():
    y = y_of(chart_of([0, 0.001, 0.1, float("nan")], log=True))
    low, high = y["scale"]["domain"]
    assert 0.5 < low < 1 < 100 < high < 200
    assert y["axis"]["values"] == [1, 3, 10, 30, 100]


def test_a_plain_axis_starts_from_zero():
    assert y_of(chart_of([0.05, 0.06]))["scale"]["domain"] == [0, 60]


def test_a_layer_with_nothing_to_draw_is_not_in_the_legend():
    assert not chart_of([0.0, float("nan")], log=True).legend


@pytest.mark.slow
def test_a_chart_file_has_its_title_axes_and_legend_as_text(tmp_path):
    save_chart(
        file_spec(chart_of([0.1, 0.2], label=MARKUP[:30]), simulated=True), tmp_path / "a.svg"
    )
    texts = {element.text for element in ElementTree.parse(tmp_path / "a.svg").iter()}
    assert {"Rates", "Simulated data", "Age (years)", "Per 1,000", "200", MARKUP[:30]} <= texts


@pytest.mark.slow
def test_every_kind_of_layer_in_the_report_is_valid_vega_lite(ordinary):
    from altair.vegalite import load_schema

    validator = jsonschema.Draft7Validator(load_schema())
    blocks = [block for section in outline(Results(ordinary), None) for block in section.blocks]
    kinds = {
        frozenset(layer.mark for layer in chart.legend): chart
        for chart in charts_of(blocks, folded=False)
    }
    assert len(frozenset.union(*kinds)) == 8
    for chart in kinds.values():
        assert validator.is_valid({**page_spec(chart, PERSIAN), "data": {"values": []}}), chart.name
