"""Years and ages as every option writes them."""

import re
from collections.abc import Sequence

from lifetally.errors import InputError
from lifetally.extracts.spelling import clean


def whole_numbers(option: str, texts: Sequence[str]) -> list[int]:
    """`1390-1392,1394` as its four years."""
    found: list[int] = []
    for part in (part for text in texts for part in clean(text).split(",")):
        ends = re.fullmatch(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?", part)
        if not ends or int(ends[1]) > int(ends[2] or ends[1]):
            raise InputError(
                f"{option} is {part!r}. Write a whole number, or a range from low to high "
                "such as 20-60."
            )
        found += range(int(ends[1]), int(ends[2] or ends[1]) + 1)
    return found
