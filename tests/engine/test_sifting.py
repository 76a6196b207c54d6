import random
import shutil
from collections import Counter

import pandas as pd
from deltalake import DeltaTable
from tests.studies import run, write_study

from lifetally.engine.sifting import Sieve, Stored
from lifetally.extracts.records import RECORD_SCHEMA
from lifetally.study import load_study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import CONDENSED, MERGED, RECORDS
from lifetally.warehouse.store import collect, opened

ACTIVE = "{},male,1360/01/01,1390/01/01,active,"


def test_the_rows_found_are_the_same_in_any_number_of_shares(tmp_path):
    draw = random.Random(3)
    ids = [draw.randrange(1, 2000) * 1024 for _ in range(3000)]
    lines = [ACTIVE.format(n) for n in [*ids, "", ""]]
    later = [ACTIVE.format(n).replace("1390/", "1391/" if n % 3 else "1390/") for n in ids[:500]]
    files = {"1402/a.csv": lines[:1000], "1402/b.csv": lines[1000:], "1403/a.csv": later}
    run(write_study(tmp_path, files), "dedupe")
    counted = Counter(ids)
    repeated = sorted((n, counted[n]) for n in ids if counted[n] > 1)
    alike = {n for n in ids[:500] if n % 3 == 0 and counted[n] == 1}
    unmatched = [(1402, n) for n in ids if counted[n] == 1]
    unmatched += [(1403, n) for n, rows in Counter(ids[:500]).items() if rows == 1]
    unmatched = sorted((year, n, n in ids[:500]) for year, n in unmatched if n not in alike)

    def rows_of(frame, *columns):
        return sorted(collect(frame.select(*columns)).itertuples(index=False, name=None))

    with opened(load_study(tmp_path), 0) as warehouse:
        sieve = Sieve(warehouse.engine, tmp_path, RECORD_SCHEMA, megabytes=1)
        merged = [delta.files(warehouse.folder, MERGED, year) for year in (1402, 1403)]
        for size in (len(lines), 30_000):
            both = [
                Stored(y, delta.files(warehouse.folder, RECORDS, y), size) for y in (1402, 1403)
            ]
            condensed = pd.concat(map(pd.read_parquet, sieve.condensed(both[0], 14011228)))
            several = condensed.loc[condensed["rows"] > 1, ["life", "rows"]]
            assert sorted(several.itertuples(index=False, name=None)) == repeated
            assert condensed["weight"].sum() == len(lines)
            found = sieve.unmatched(both, ["life", "entry_date"], 14021229, merged)
            assert rows_of(found, "extract", "life", "paired") == unmatched


def test_only_rows_that_say_the_same_of_the_period_are_condensed(tmp_path):
    steady = {
        "male,1360/01/01,1390/01/01,active,": (1, 13600101, 1, None),
        "male,1360/01/01,1401/12/28,active,": (1, 13600101, 1, None),
        "female,1360/01/01,1390/01/01,active,": (2, 13600101, 1, None),
        ",,1390/01/01,active,": (None, None, 1, None),
        "male,1330/12/29,1360/01/01,retired,1395/01/01": (1, 13301229, 3, 14011228),
        "male,1330/12/29,1361/01/01,retired,1401/12/28": (1, 13301229, 3, 14011228),
        "male,1330/12/29,1361/01/01,retired,": (1, 13301229, 3, None),
    }
    others = [
        "male,1360/01/01,1401/12/29,active,",
        "male,1330/12/29,1360/01/01,retired,1401/12/29",
        "male,1360/01/01,,active,",
        "male,1360/13/45,1390/01/01,active,",
    ]
    last = ACTIVE.removeprefix("{},")
    lines = [f"{n},{row}" for n, row in enumerate([*steady] * 20 + others + [last], 1)]
    run(write_study(tmp_path, {"1402/a.csv": lines}), "dedupe")

    rows = delta.read(tmp_path / "warehouse", CONDENSED)
    assert sorted(rows.loc[rows["life"] != 0, "life"]) == [141, 142, 143, 144, 145]
    kinds = rows.loc[rows["life"] == 0, ["sex", "birth_date", "status", "status_date", "weight"]]
    kinds = kinds.astype(object).where(kinds.notna(), None).itertuples(index=False)
    assert {kind[:-1]: kind[-1] for kind in kinds} == Counter([*steady.values()] * 20)


def test_a_table_whose_files_may_hold_deleted_rows_is_refused_until_it_is_removed(cli, tmp_path):
    run(write_study(tmp_path, {"1402/a.csv": [ACTIVE.format(1)] * 2}), "ingest")
    records = tmp_path / "warehouse" / "records"
    DeltaTable(records).alter.set_table_properties({"delta.enableDeletionVectors": "true"})
    refused = cli("run", tmp_path, "--until", "dedupe")
    assert refused.status != 0
    assert "records: another tool has turned on Delta features" in refused.err

    shutil.rmtree(records)
    assert run(tmp_path, "dedupe") == ["ingest 1402", "dedupe 1402"]
