import datetime
import json
import re
import string
from pathlib import Path

import numpy as np
import pytest
from tests.conftest import ROOT

import lifetally.report
from lifetally.dictionary.catalogue import TABLES
from lifetally.extracts.records import Repair
from lifetally.report.language import ENGLISH, PERSIAN, say, term


def placeholders(sentence):
    return {name for _, name, _, _ in string.Formatter().parse(sentence) if name}


def test_each_sentence_has_the_same_placeholders_in_both_languages():
    for key, english in ENGLISH.words.items():
        assert placeholders(english) == placeholders(PERSIAN.words[key]), key


def test_persian_has_no_arabic_letters_or_western_digits():
    for key, sentence in PERSIAN.words.items():
        prose = re.sub(r"\{.*?\}|SHA-256", "", sentence)
        assert not re.search("[يك0-9٠-٩]", prose), key


def test_every_key_in_the_code_has_its_words():
    groups = "|".join({key.partition(".")[0] for key in ENGLISH.words})
    package = Path(lifetally.report.__file__).parent
    sources = [*package.rglob("*.py"), *package.rglob("*.html")]
    pattern = rf"""["']((?:{groups})\.(?!html|css|js|xlsx|csv)\w+)["']"""
    used = {key for path in sources for key in re.findall(pattern, path.read_text("utf-8"))}
    assert len(used) > 100
    assert used - set(ENGLISH.words) == set()


def test_every_rule_repair_and_table_has_a_persian_name():
    rules = [
        rule["meta"]["name"]
        for path in ROOT.glob("expectations/*.json")
        for rule in json.loads(path.read_bytes())["expectations"]
    ]
    assert rules
    wanted = {f"rule.{name}" for name in (*rules, *Repair.__members__)}
    assert (wanted | {f"table.{name}" for name in TABLES}) - set(PERSIAN.words) == set()


@pytest.mark.parametrize(
    ("value", "spec", "english", "persian"),
    [
        (1234567.891, ",.2f", "1,234,567.89", "۱٬۲۳۴٬۵۶۷٫۸۹"),
        (np.int64(1390), "", "1390", "۱۳۹۰"),
        (0.125, ".1%", "12.5%", "۱۲٫۵\u200f٪"),
        (-1.5, "+.1f", "−1.5", "\u2066−۱٫۵\u2069"),
        (1.5, "+.1f", "+1.5", "۱٫۵"),
        (-0.001, "+.1f", "0.0", "۰٫۰"),
        (float("nan"), ".1f", "–", "–"),
        (float("inf"), ".1f", "–", "–"),
        (None, ".1f", "–", "–"),
        ([1390, 1391, 1392], "", "1390, 1391 and 1392", "۱۳۹۰، ۱۳۹۱ و ۱۳۹۲"),
        # The leap day of 1403, and the Nowruz after it.
        (datetime.date(2025, 3, 20), "", "20 March 2025", "۳۰ اسفند ۱۴۰۳"),
        (datetime.date(2025, 3, 21), "", "21 March 2025", "۱ فروردین ۱۴۰۴"),
    ],
)
def test_values_are_written_as_each_language_writes_them(value, spec, english, persian):
    assert (ENGLISH.text(value, spec), PERSIAN.text(value, spec)) == (english, persian)


def test_an_english_noun_agrees_with_its_count():
    said = [ENGLISH.text(say("ledger.in_files", n=n)) for n in (1, 1200)]
    assert said == ["in 1 file", "in 1,200 files"]


def test_a_users_text_keeps_its_digits_braces_and_direction():
    said = PERSIAN.text(say("summary.release", name="TD 88-90 {name}"))
    assert said == "ویرایش \u2068TD 88-90 {name}\u2069"


def test_a_code_with_no_words_stands_for_itself():
    assert PERSIAN.text(term("rule", "our_rule_7")) == "our_rule_7"
