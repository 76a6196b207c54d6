"""One spelling for text that can be typed in many ways."""

import json
import re
import unicodedata
from functools import lru_cache

INVISIBLE = (
    "\u061c\u200b\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069"
    "\ufeff\x1a"
)
DIGITS = {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0xFF10) for digit in range(10)}
# Arabic yeh and kaf, half-spaces and dashes: NFKC folds none of them.
LETTERS = {"ي": "ی", "ى": "ی", "ك": "ک"}
SPACES = dict.fromkeys("\u200c\xa0\u2009\u202f\u3000", " ")
DASHES = dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
MARKS = {"\uff0c": ",", "\uff0d": "-", "\uff0e": ".", "\uff0f": "/"}
REPLACEMENTS = DIGITS | LETTERS | SPACES | DASHES | MARKS | dict.fromkeys(INVISIBLE, "")
EMPTY_WORDS = ("", *r"NULL (NULL) <NULL> NONE NAN NAT NA N/A #N/A \N - -- .".split())  # noqa: SIM905

_PLAIN = str.maketrans(REPLACEMENTS)
_VARIANTS = str.maketrans({"ة": "ه", "ە": "ه", "ـ": ""})
_PADDING = " \t\r\n\0\"'"


def decode(raw: bytes, encoding: str) -> str:
    """The text of some bytes. A file that began as ASCII may turn out to be Windows-1256."""
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return raw.decode("cp1256" if encoding == "utf-8" else encoding, "replace")


def clean(text: str) -> str:
    """A cell with Latin digits, and without padding, direction marks or a spreadsheet's guard."""
    text = text.translate(_PLAIN).strip()
    return (text[1:] if text.startswith('="') else text).strip(_PADDING)


def is_empty(text: str) -> bool:
    return clean(text).upper() in EMPTY_WORDS


def words(text: str) -> list[str]:
    """The words and numbers of a name, in lower case and without accents or vowel marks."""
    letters = unicodedata.normalize("NFKD", text.translate(_PLAIN))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+", clean(bare).translate(_VARIANTS).casefold())


@lru_cache(maxsize=1024)
def fold(text: str) -> str:
    """What all spellings of a name share: `Birth date`, `birth_date` and `BirthDate` are one."""
    return "".join(words(text))


def setting(key: str, value: str | list[str]) -> str:
    """A line of a study file."""
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def printable(text: str) -> str:
    """Text with a mark in place of each character that could steer a terminal."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", "\ufffd", text)


def quoted(text: str) -> str:
    """A header or code as a message may show it: nothing that could be an ID or a date."""
    shown = "".join(letter for letter in clean(text) if letter.isprintable())
    if sum(letter.isdigit() for letter in shown) > 3:
        shown = re.sub(r"\d", "#", shown)
    return f"`{shown[:40]}`"
