"""The code blocks of a page, and the output that the page quotes for them.

A `text` block directly after an `sh` or `python` block is that block's output.
"""

import re

_BLOCK = re.compile(r"^```(\w+)\n((?:(?!```).*\n)*)```$(?=\s*^```text\n((?:(?!```).*\n)*)|)", re.M)


def blocks(page, *languages):
    """Each block in these languages: its language, its code, and its quoted output or ""."""
    found = _BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in found if block[0] in languages]


def first_missing(quoted, printed):
    """The first quoted line that was not printed in its turn, or None.

    Runs of spaces count as one. Printed lines may be left out, and `...` stands for any text.
    A quoted line may begin or end within a printed one, but not within a word or a number.
    """
    rest = " ".join(printed.split())
    for line in quoted.splitlines():
        for part in filter(None, (" ".join(part.split()) for part in line.split("..."))):
            start = r"(?<![\w-])(?<!\d\.)" if part[0].isalnum() else ""
            end = r"(?!\w|\.\d)" if part[-1].isalnum() else ""
            found = re.search(start + re.escape(part) + end, rest)
            if not found:
                return line
            rest = rest[found.end() :]
    return None
