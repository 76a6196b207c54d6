import json

import pandas as pd
import pytest
from pyspark.sql import functions as F
from pyspark.sql.connect.session import SparkSession
from tests.studies import OPEN_GATE, YEARLY, run, table, write_study

from lifetally import open_study
from lifetally.errors import InputError
from lifetally.pipeline.runner import validated
from lifetally.quality.gate import expectations
from lifetally.quality.row_rules import with_checked_columns
from lifetally.quality.suites import CODES, load_rules
from lifetally.stages.records import read_lives
from lifetally.study import load_study
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import QUARANTINE

LIMITS = "[limits]\nearliest_birth_year = 1295\nmax_age = 100\nmin_entry_age = 10\n"
LIMITS += "max_rows_per_life = 3\n"
SOUND = [
    f"{n},{'male' if n % 3 else 'female'},1360/05/10,1390/01/01,active," for n in range(1, 300)
]
# Each rule, with rows that break it and no other.
FAULTY = {
    "unreadable_row": ["501,male,1360/01/01,1390/01/01,active,,and,more"],
    "missing_policy_id": [",male,1360/01/01,1390/01/01,active,"] * 2,
    "unreadable_policy_id": ["#REF!,male,1360/01/01,1390/01/01,active,"],
    "missing_sex": ["502,,1360/01/01,1390/01/01,active,"],
    "unknown_sex_code": ["503,other,1360/01/01,1390/01/01,active,"],
    "missing_birth_date": ["504,male,,1390/01/01,active,"],
    "impossible_birth_date": ["505,male,1360/13/01,1390/01/01,active,"],
    "missing_entry_date": ["506,male,1360/01/01,,active,"],
    "impossible_entry_date": ["507,male,1360/01/01,1390/07/31,active,"],
    "missing_status": ["508,male,1360/01/01,1390/01/01,,"],
    "unknown_status_code": ["509,male,1360/01/01,1390/01/01,limbo,"],
    "missing_status_date": ["510,male,1360/01/01,1390/01/01,dead,"],
    "impossible_status_date": ["511,male,1360/01/01,1390/01/01,dead,1402/12/30"],
    "birth_too_early": ["512,male,1294/12/29,1330/01/01,dead,1380/01/01"],
    "too_old": ["513,male,1301/01/01,1330/01/01,retired,1360/01/01"],
    "entry_before_birth": ["514,male,1360/01/02,1360/01/01,active,"],
    "entry_too_young": ["515,male,1360/01/02,1370/01/01,active,"],
    "status_before_entry": ["516,male,1360/01/01,1390/01/02,withdrawn,1390/01/01"],
    "date_in_the_future": ["517,male,1360/01/01,1408/01/01,active,"],
    "conflicting_rows": [f"518,{sex},1360/01/01,1390/01/01,active," for sex in ("male", "female")],
    "placeholder_id": ["999,male,1360/01/01,1390/01/01,active,"] * 4,
}
EVENTS_HEADER = "policy_id,sex,birth_date,entry_date,status,retirement_date,death_date"
FAULTY_EVENTS = {
    "impossible_event_date": ["519,male,1340/01/01,1370/01/01,dead,1400/13/01,1402/05/05"],
    "status_contradicts_dates": ["520,male,1340/01/01,1370/01/01,active,,1402/05/05"],
    "events_out_of_order": ["521,male,1340/01/01,1370/01/01,dead,1402/06/01,1402/05/05"],
}
ON_THE_LIMITS = [
    "601,male,1295/01/01,1330/01/01,dead,1380/01/01",
    "602,male,1302/01/01,1312/01/01,retired,1312/01/01",
    "603,male,1360/01/01,1407/12/29,active,",
    *["604,male,1360/01/01,1390/01/01,active,"] * 3,
]
PARTLY_FAULTY = [
    "701,male,1360/01/01,1390/01/01,active,",
    "701,male,1360/01/01,,dead,1402/05/05",
    "702,,1360/13/01,1390/01/01,active,",
    "702,female,1360/01/01,1391/01/01,active,",
]


def compared(column, operator, parameter):
    named = {"name": column}
    return {"type": "comparison", "column": named, "operator": operator, "parameter": parameter}


def rule(name, kind, severity="warning", **kwargs):
    return {
        "type": f"expect_column_{kind}",
        "kwargs": kwargs,
        "severity": severity,
        "meta": {"name": name},
    }


NO_DATE = {"type": "nullity", "column": {"name": "status_date"}, "is_null": True}
SAME_DAY = {
    "type": "column_comparison",
    "column": {"name": "entry_date"},
    "operator": "==",
    "other_column": {"name": "status_date"},
}
STEWARD = [
    rule("men_only", "values_to_be_in_set", column="sex", value_set=["male"]),
    rule("no_pensions", "values_to_not_be_in_set", column="status", value_set=["retired"]),
    rule("no_dates", "values_to_be_null", column="status_date", row_condition=SAME_DAY),
    rule("strictly", "values_to_be_between", column="age", min_value=42, strict_min=True),
    rule("below", "values_to_be_between", column="age", max_value=100, strict_max=True),
    rule(
        "later",
        "pair_values_a_to_be_greater_than_b",
        column_A="status_date",
        column_B="entry_date",
        row_condition={
            "type": "or",
            "conditions": [compared("status", "NOT_IN", ["active", "dead"]), NO_DATE],
        },
    ),
]


def with_suite(folder, suite, rules):
    (folder / "expectations").mkdir(exist_ok=True)
    text = json.dumps({"name": suite, "expectations": rules})
    (folder / "expectations" / f"{suite}.json").write_text(text, encoding="utf-8-sig")
    return folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    rows = [*SOUND, *ON_THE_LIMITS, *PARTLY_FAULTY, *(r for rows in FAULTY.values() for r in rows)]
    folder = tmp_path_factory.mktemp("rules")
    write_study(folder, {"1402/all.csv": rows}, YEARLY + LIMITS + OPEN_GATE)
    events = [EVENTS_HEADER, *(row for rows in FAULTY_EVENTS.values() for row in rows), ""]
    (folder / "extracts/1402/events.csv").write_text("\n".join(events))
    run(with_suite(folder, "rows", STEWARD), "validate")
    return folder


pytestmark = pytest.mark.xdist_group("rules")


def test_each_rule_quarantines_its_own_rows_and_no_others(study):
    packaged = [rule.name for rule in load_rules(load_study(study))["rows"] if not rule.own]
    assert sorted(packaged) == sorted(FAULTY | FAULTY_EVENTS)
    expected = {name: len(rows) for name, rows in (FAULTY | FAULTY_EVENTS).items()}
    expected |= {"missing_entry_date": 2, "other_row_of_life": 1}
    defects = table(study, "defects").set_index(["action", "kind"])["rows"]
    assert defects["quarantined"].to_dict() == expected
    assert defects["repaired"].to_dict() == {
        "sex_from_other_rows": 1,
        "birth_date_from_other_rows": 1,
    }
    stored = delta.read(study / "warehouse", QUARANTINE)
    assert stored["reasons"].value_counts().to_dict() == expected
    ledger = table(study, "ledger").filter(like="rows_").sum()
    assert ledger["rows_quarantined"] == sum(expected.values())
    assert (ledger["rows_merged"], ledger["rows_used"]) == (3, len(SOUND) + 5)


def test_a_quarantined_life_counts_as_lost_deaths_and_lost_exposure(study):
    losses = table(study, "losses").iloc[0]
    assert (losses["deaths_reported"], losses["deaths_lost"]) == (8, 7)
    assert 0.04 < losses["share_of_exposure_lost"] < 0.08  # some 20 lives of 330


@pytest.mark.slow
def test_great_expectations_itself_counts_what_the_quarantine_and_the_gate_count(study):
    import great_expectations as gx

    checks = table(study, "checks").set_index("check")["observed"]
    with validated(load_study(study)) as held, held.warehouse() as warehouse:
        rules = held.rules["rows"]
        rows = with_checked_columns(
            read_lives(warehouse, held.extracts[0]),
            held.extracts[0].period,
            held.study.calendar_rules,
        )
        for name, codes in CODES.items():
            words = [F.when(F.col(name) == code.value, code.name) for code in codes]
            rows = rows.withColumn(name, F.coalesce(*words))
        SparkSession._set_default_and_active_session(warehouse.engine.spark)
        source = gx.get_context(mode="ephemeral").data_sources.add_spark("rows", persist=False)
        batch = source.add_dataframe_asset("rows").add_batch_definition_whole_dataframe("all")
        results = batch.get_batch({"dataframe": warehouse.materialise(rows)}).validate(
            gx.ExpectationSuite("rows", expectations=expectations(rules)),
            result_format={"result_format": "BASIC", "partial_unexpected_count": 0},
        )
    counted = {
        r.expectation_config.meta["name"]: r.result["unexpected_count"] for r in results.results
    }
    assert min(counted.values()) > 0
    assert counted == checks[[rule.name for rule in rules]].to_dict()
    ledger = table(study, "ledger").filter(like="rows_").sum()
    share = ledger["rows_quarantined"] / ledger["rows_read"]
    assert checks["too_many_quarantined"] == pytest.approx(share)


def test_the_packaged_suites_load_in_great_expectations_as_they_are(cases):
    import great_expectations as gx

    for path in (cases.parent.parent / "expectations").glob("*.json"):
        written = json.loads(path.read_text(encoding="utf-8"))
        assert len(gx.ExpectationSuite(**written).expectations) == len(written["expectations"]) > 0


def test_a_steward_adds_a_quarantine_and_a_gate_with_json_alone(cli, tmp_path):
    write_study(tmp_path, {"1402/all.csv": SOUND}, YEARLY + OPEN_GATE)
    with_suite(tmp_path, "rows", [{**STEWARD[0], "severity": "critical"}])
    enough = rule("enough_lives", "values_to_be_between", "critical", column="lives", min_value=500)
    with_suite(tmp_path, "extracts", [enough])
    stopped = cli("run", tmp_path)
    assert stopped.status == 3
    assert "extract 1402 fails `enough_lives` (found 299)" in stopped.err
    assert pd.read_csv(tmp_path / "audit" / "ledger.csv")["rows_quarantined"].tolist() == [99]


def test_the_mistakes_in_a_suite_are_named_at_once(tmp_path):
    write_study(tmp_path, {"1402/all.csv": SOUND}, YEARLY + '[gate]\nstop_on = ["nothing"]\n')
    wrong = [
        rule("a", "values_to_not_be_null", column="height"),
        rule("b", "values_to_be_unique", column="policy_id"),
        rule("c", "values_to_be_in_set", column="sex", value_set=["m"]),
        rule("d", "values_to_be_between", column="birth_date", min_value="1300/01/01"),
        rule("e", "values_to_not_be_null", column="sex", mostly=0.9),
        rule("f", "values_to_not_be_null", column="sex", row_condition="age > 3"),
        rule("missing_sex", "values_to_not_be_null", column="sex"),
    ]
    with pytest.raises(InputError) as refusal:
        open_study(with_suite(tmp_path, "rows", wrong)).check()
    causes = [
        "height",
        "cannot judge",
        "is no sex",
        "yyyymmdd",
        "mostly",
        "row_condition",
        "Rename",
    ]
    assert len(refusal.value.problems) == len(causes) + 1
    for number, cause in enumerate(causes, 1):
        assert f"rows.json, expectation {number}" in refusal.value.problems[number - 1]
        assert cause in refusal.value.problems[number - 1]
    assert "'nothing'" in refusal.value.problems[-1]


@pytest.mark.slow
def test_ignore_row_if_says_which_rows_with_an_empty_value_are_judged(tmp_path):
    """Counted by hand: 1 row out of order, 2 with one date, and 4 with none."""
    dates = ["1390/01/01,dead,1402/01/01", "1402/02/02,dead,1402/01/01"]
    dates += ["1390/01/01,active,", ",dead,1402/01/01", *[",active,"] * 4]
    rows = [f"{n},male,1360/01/01,{rest}" for n, rest in enumerate(dates, 1)]
    expected = {None: 1, "either_value_is_missing": 1, "both_values_are_missing": 3, "neither": 7}
    pair = {"column_A": "status_date", "column_B": "entry_date", "or_equal": True}
    kind = "pair_values_a_to_be_greater_than_b"
    rules = [rule(f"by_{word}", kind, **pair, ignore_row_if=word) for word in expected]
    write_study(tmp_path, {"1402/all.csv": rows}, YEARLY + OPEN_GATE)
    run(with_suite(tmp_path, "rows", rules), "validate")
    found = table(tmp_path, "checks").set_index("check")["observed"]
    assert {word: found[f"by_{word}"] for word in expected} == expected

    with_suite(tmp_path, "rows", [rule("typo", kind, **pair, ignore_row_if="never")])
    with pytest.raises(InputError, match=r"expectation 1: its ignore_row_if is unknown\. Use one"):
        open_study(tmp_path).check()
