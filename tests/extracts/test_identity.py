import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifetally.extracts.identity import life_key, life_keys

WORD = 2**64


def splitmix(state):
    state = (state + 0x9E3779B97F4A7C15) % WORD
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % WORD
    state = (state ^ state >> 27) * 0x94D049BB133111EB % WORD
    return state ^ state >> 31


def slow_hash(text):
    data = text.encode()
    state = splitmix(len(data))
    for at in range(0, len(data), 8):
        state = splitmix(state ^ int.from_bytes(data[at : at + 8], "little"))
    return (state | 2**63) - WORD


@pytest.mark.parametrize(
    "text",
    [
        *("0071000001", " 71000001 ", "71000001.0", "71000001,00", "۰۰۷۱۰۰۰۰۰۱", "\u200f٧١٠٠٠٠٠١"),
        *('="0071000001"', "'0071000001", "71,000,001", "71.000.001", "71\xa0000\xa0001"),
        *("7.1000001E+07", "0" * 20 + "71000001"),
    ],
)
def test_an_id_of_digits_is_its_value(text):
    assert life_key(text) == 71000001


@pytest.mark.parametrize(
    "text", ["", " ", "NULL", "nan", "0", "000", "0.0", "?????", "#REF!", "7.1E+07"]
)
def test_what_identifies_nobody_has_no_key(text):
    assert life_key(text) is None


def test_hashed_keys_never_change():
    assert splitmix(0) == 0xE220A8397B1DCDAF  # the generator's published first value
    assert life_key("A-1") == -5912482887571844580
    assert life_key("بیمه 1234567890") == -4917221030184538214
    assert life_key("9" * 18) == 10**18 - 1
    assert life_key("00" + "9" * 19) == slow_hash("9" * 19)


def test_ids_that_only_look_like_numbers_stay_apart():
    texts = ["16", "0x10", "-16", "+16", "16E0", "1.6", "16.5", "a16", "A16", "A016"]
    assert len({life_key(text) for text in texts} - {None}) == len(texts)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(st.integers(1, 10**18 - 1) | st.text("AbZ019-/ب", max_size=30), max_size=20),
    st.sampled_from(["utf-8", "cp1256"]),
)
def test_a_key_depends_on_neither_its_neighbours_nor_the_encoding(ids, encoding):
    texts = [str(one) if isinstance(one, int) else f"K{one}" for one in ids]
    column = pa.array([text.encode(encoding) for text in texts], pa.binary())
    expected = [int(text) if text.isdigit() else slow_hash(text) for text in texts]
    assert life_keys(column, encoding).values.tolist() == expected
