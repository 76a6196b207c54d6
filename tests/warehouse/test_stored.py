"""Warehouses of the timeline case as released versions wrote them, less the machine's names."""

import json
import shutil
import tarfile

import pandas as pd
import pyarrow as pa
import pytest
from deltalake import DeltaTable
from tests.studies import assert_same_exposure, copy_study, run, stored, table

from lifetally.warehouse import delta, schemas
from lifetally.warehouse.state import FORMAT


@pytest.fixture(params=["0.1.0"])
def study(request, cases, tmp_path):
    folder = copy_study(cases / "timeline", tmp_path / "old")
    with tarfile.open(cases / "stored" / f"warehouse-{request.param}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def rows_of(study):
    tables = (path.parent for path in study.glob("warehouse/*/_delta_log"))
    return {path.name: pa.table(DeltaTable(path).scan()).to_pandas() for path in tables}


def test_a_released_warehouse_is_migrated_with_no_extracts_and_keeps_every_row(cli, study):
    shutil.rmtree(study / "extracts")
    before = rows_of(study)
    assert cli("vacuum", study).status == 0
    assert json.loads((study / "warehouse/state.json").read_text())["format"] == FORMAT
    after, specs = rows_of(study), {spec.name: spec for spec in schemas.TABLES}
    assert len(before) == 8
    for name, old in before.items():
        assert set(after[name]) == set(specs[name].schema.names)
        kept = [column for column in old if column in after[name]]
        assert sorted(after[name][kept].to_csv(index=False).splitlines()) == sorted(
            old[kept].to_csv(index=False).splitlines()
        )
    assert_same_exposure(table(study, "exposure"), pd.read_csv(study / "expected_birthday.csv"))


@pytest.mark.slow
def test_a_released_warehouse_is_continued_to_the_tables_of_a_new_one(cases, study, tmp_path):
    expected = pd.read_csv(study / "expected_birthday.csv")
    assert_same_exposure(table(study, "exposure"), expected)
    run(study)
    run(fresh := copy_study(cases / "timeline", tmp_path / "new"))
    assert stored(study) == stored(fresh)
    assert_same_exposure(table(study, "exposure"), expected)


def test_a_table_that_lacks_a_column_gains_it_and_keeps_its_rows(tmp_path):
    narrow = schemas.Table("changes", pa.schema({"life": pa.int64(), "extract": pa.int32()}))
    delta.create(tmp_path, narrow)
    delta.write(tmp_path, narrow, pd.DataFrame({"life": [7]}), 1402)
    delta.create(tmp_path, schemas.CHANGES)
    [row] = delta.read(tmp_path, schemas.CHANGES).to_dict("records")
    assert row == dict.fromkeys(schemas.CHANGES.schema.names) | {"life": 7, "extract": 1402}
