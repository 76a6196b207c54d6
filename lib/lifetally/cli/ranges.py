"""Years and ages as every option writes them."""

import re
from collections.abc import Sequence

from lifetally.errors import InputError
from lifetally.files.spelling import clean


def span(option: str, text: str, example: str) -> range:
    """`1390-1392` as its three years."""
    ends = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-–:]\s*(\d{1,4})\s*)?", clean(text))
    if not ends or int(ends[1]) > int(ends[2] or ends[1]):
        raise InputError(
            f"{option} is {text!r}. Write a whole number, or a range from low to high "
            f"such as {example}."
        )
    return range(int(ends[1]), int(ends[2] or ends[1]) + 1)


def whole_numbers(option: str, texts: Sequence[str]) -> list[int]:
    """`1390-1392,1394` as its four years."""
    parts = (part for text in texts for part in clean(text).split(","))
    return [number for part in parts for number in span(option, part, "20-60")]
