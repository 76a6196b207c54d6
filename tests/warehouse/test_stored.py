"""Warehouses of the timeline case as released versions wrote them, less the machine's names."""

import tarfile

import pandas as pd
import pytest
from tests.studies import assert_same_exposure, copy_study, run, stored, table

from lifetally.stages.names import Stage


@pytest.mark.parametrize("version", ["0.1.0"])
@pytest.mark.slow
def test_a_released_warehouse_opens_whole_and_is_continued(cases, tmp_path, version):
    study = copy_study(cases / "timeline", tmp_path)
    with tarfile.open(cases / "stored" / f"warehouse-{version}.tar.xz") as archive:
        archive.extractall(study, filter="data")
    expected, as_written = pd.read_csv(study / "expected_birthday.csv"), stored(study)
    assert_same_exposure(table(study, "exposure"), expected)

    run(study, "ingest", again_from=Stage.ingest, years=[1404])
    assert "dedupe 1402" in run(study, again_from=Stage.dedupe)
    assert stored(study) == as_written
