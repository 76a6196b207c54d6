import random
import shutil
from collections import Counter

from deltalake import DeltaTable
from tests.studies import run, write_study

from lifetally.engine.repeats import repeated_ids
from lifetally.study import load_study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import RECORDS
from lifetally.warehouse.store import collect, opened

ACTIVE = "{},male,1360/01/01,1390/01/01,active,"


def test_repeated_ids_are_the_same_in_any_number_of_shares(tmp_path):
    draw = random.Random(3)
    ids = [draw.randrange(1, 2000) * 1024 for _ in range(3000)]
    lines = [ACTIVE.format(n) for n in [*ids, "", ""]]
    files = {"1402/a.csv": lines[:1000], "1402/b.csv": lines[1000:], "1403/a.csv": lines[:50]}
    run(write_study(tmp_path, files), "ingest")
    records = delta.read(tmp_path / "warehouse", RECORDS)
    counted = Counter(records["life"][records["extract"] == 1402].dropna())
    expected = sorted((life, rows) for life, rows in counted.items() if rows > 1)
    assert sorted(rows for _, rows in expected) == sorted(n for n in Counter(ids).values() if n > 1)

    paths = delta.files(tmp_path / "warehouse", RECORDS, 1402)
    with opened(load_study(tmp_path), 0) as warehouse:
        for rows in (len(lines), 50_000):
            found = collect(repeated_ids(warehouse.engine, paths, rows, megabytes=1))
            assert sorted(found.itertuples(index=False, name=None)) == expected


def test_a_table_whose_files_may_hold_deleted_rows_is_refused_until_it_is_removed(cli, tmp_path):
    run(write_study(tmp_path, {"1402/a.csv": [ACTIVE.format(1)] * 2}), "ingest")
    records = tmp_path / "warehouse" / "records"
    DeltaTable(records).alter.set_table_properties({"delta.enableDeletionVectors": "true"})
    refused = cli("run", tmp_path, "--until", "dedupe")
    assert refused.status != 0
    assert "records: another tool has turned on Delta features" in refused.err

    shutil.rmtree(records)
    assert run(tmp_path, "dedupe") == ["ingest 1402", "dedupe 1402"]
