"""What a column of a user's table holds, q, l or m, and on what scale."""

import re

import numpy as np

from lifetally.errors import InputError
from lifetally.files.spelling import fold
from lifetally.rates import Floats
from lifetally.tables import plausible
from lifetally.user_tables.names import VALUE, without_quantity, without_scale
from lifetally.user_tables.rows import Rows

_NAMES = {
    "q": ("graduated", "qx", "q", "nqx"),
    "l": ("lx", "l", "survivors"),
    "m": ("mx", "m", "nmx"),
}
_NO_RATES = {"ex": "life expectancies", "dx": "numbers of deaths", "error": "margins of error"}
_TITLED = re.compile(r"(per|pour|por|pro|je|در) (1[0, ]*0|thousand|mille|mil|هزار)\b|‰", re.I)
_NOT_SURVIVORS = re.compile(r"expectanc\w*|expectation|population|امید|جمعیت", re.IGNORECASE)
_SURVIVORS = re.compile(r"surviv|life.table|\bl\(?x|زندگان|بازماندگان|جدول عمر", re.IGNORECASE)
_PER = r"(?:per|x|در)?(100000|10000|1000|100)"
# An actuary's `mortality rate` is q, and a demographer's is m, so those words decide nothing.
_SAYS = {
    "m": re.compile(
        r"(?<![a-z])n?m\(?x(?![a-z])|central (death |mortality )?rate|death rates \((period|cohort)"
        r"|نرخ(های| های)? مرکزی",
        re.IGNORECASE,
    ),
    "q": re.compile(
        r"(?<![a-z])n?q\(?x(?![a-z])|probabilit|wahrscheinlichkeit|quotient|احتمال", re.IGNORECASE
    ),
}


def column_of(rows: Rows, kind: str) -> str | None:
    """The column of q, l or m, perhaps with a scale in its name, as in `m_per_1000`."""
    names = "|".join(_NAMES[kind])
    scaled = [
        str(column)
        for column in rows.frame.columns
        if re.fullmatch(rf"{_PER}({names})|({names})({_PER}|percent|permille)", fold(str(column)))
    ]
    return rows.find(*_NAMES[kind]) or next(iter(scaled), None)


def kind_of(rows: Rows, column: str) -> tuple[str, str]:
    """What a column holds, and why it is thought so, if its own name does not say."""
    kind = rows.source.choices.get("as", "").removesuffix("x")
    if kind not in ("", *_NAMES):
        raise InputError(f"`as={kind}` is not a kind of column. Write as=q, as=l or as=m.")
    parts = re.split(r"[\W_]+", column)
    named = [k for k in _NAMES if column == column_of(rows, k) or f"{k}x" in parts]
    if kind or named:
        return kind or named[0], ""
    if column == rows.find("px"):
        return "p", "and q is 1 − p"
    if without_quantity(column)[0] == "mu":
        raise InputError(
            f"`{column}` is a force of mortality. If it is the force over each year of age, "
            f"use `{rows.source.spelt('as=m')}`. If it is that at exact ages, give q instead."
        )
    if held := _NO_RATES.get(without_quantity(column)[0] or ""):
        raise InputError(
            f"`{column}` holds {held}, not death rates. Choose a column of q, l or m; or say "
            f"which this is, as in `{rows.source.spelt('as=q')}`."
        )
    ages = rows.ages()
    order = np.argsort(ages.starts, kind="stable")
    values = rows.numbers(column, allow_empty=True)[order]
    given = values[~np.isnan(values)]
    falls = given.size > 1 and given[0] >= 1 and given[0] == given.max() > given[-1]
    if falls and without_scale(column)[0] == 1 and "per" not in rows.source.choices:
        if (other := _NOT_SURVIVORS.search(rows.title)) and not _SURVIVORS.search(rows.title):
            raise InputError(
                f"Its title says `{other[0].lower()}`, which gives no life table. Give a file of "
                f"death rates; or if these are survivors, use `{rows.source.spelt('as=l')}`."
            )
        return "l", "since it falls from its first age"
    rates = values / _scale(rows, column)
    if why := plausible.other_rates(rows.title, ages.starts[order].astype(np.int64), rates):
        raise InputError(
            f"It does not hold death rates: {why}. Give a scale of improvement to --improvement. "
            f"If these are death rates, use `{rows.source.spelt('as=q')}`."
        )
    return _q_or_m(rows, rates[-1], open_ended=ages.open_ended)


def _q_or_m(rows: Rows, last: float, *, open_ended: bool) -> tuple[str, str]:
    """By the file's name and title; failing those, by its last age, where q is 1 and m is not."""
    texts = {"name": rows.source.path.name if rows.source.path else "", "title": rows.title}
    said = {
        kind: f"since the file's {what} says `{match[0].replace('(', '').strip()}`"
        for what, text in reversed(texts.items())
        for kind, pattern in _SAYS.items()
        if (match := pattern.search(text))
    }
    if last == 1 and not open_ended and len(said) != 1:
        return "q", "since it ends with 1"
    if len(said) == 1:
        return said.popitem()
    if said:
        raise InputError(
            "Its name and title mention both probabilities and central rates. Say which it "
            f"holds: `{rows.source.spelt('as=q')}` or `{rows.source.spelt('as=m')}`."
        )
    if last == 1:
        return "q", "since it ends with 1"
    if open_ended:
        return "m", "since its last age is open and its rate there is not 1; for q, add `as=q`"
    return "q", "since nothing says otherwise; for central rates, add `as=m`"


def how_read(column: str, kind: str, why: str) -> str:
    what = "The values are" if column.startswith(VALUE) else f"The column `{column}` is"
    return f"{what} read as {kind}{', ' * bool(why)}{why}."


def _scale(rows: Rows, column: str) -> float:
    if (per := rows.source.choices.get("per")) is not None:
        if not re.fullmatch(r"10{0,6}", per):
            raise InputError(f"`per={per}` is not a scale. Write per=100, per=1000 or per=100000.")
        return float(per)
    if (scale := without_scale(column.replace("_", " "))[0]) > 1:
        return scale
    # A title's `per 100,000` may be the radix, so it counts only for rates too large to be whole.
    titled = _TITLED.search(rows.title)
    values = rows.numbers(column, allow_empty=True)
    if not (values > 1.5).any():
        return 1
    return _by_survivors(rows, values) or (without_scale(titled[0])[0] if titled else 1)


def _by_survivors(rows: Rows, values: Floats) -> float | None:
    """The scale at which a column of q agrees with the survivors beside it, if there is one."""
    if "lx" not in rows.frame or len(values) < 3:
        return None
    order = np.argsort(rows.ages().starts)
    lx = rows.numbers("lx", allow_empty=True)[order]
    with np.errstate(all="ignore"):
        ratios = values[order][:-1] / (1 - lx[1:] / lx[:-1])
    ratios = ratios[np.isfinite(ratios)]
    scales = (100, 1000, 10_000, 100_000) if ratios.size else ()
    return next((scale for scale in scales if abs(np.median(ratios) / scale - 1) < 0.05), None)


def scaled(rows: Rows, column: str) -> Floats:
    """A column of rates as fractions, whatever scale its name, title or the choices give it."""
    return rows.numbers(column, allow_empty=True) / _scale(rows, column)


def must_be_fractions(rows: Rows, kind: str, rates: Floats) -> None:
    """Refuse rates of which many are too large, with the scale that would make them possible."""
    if (rates > (1 if kind == "q" else 10)).sum() > max(1, len(rates) / 10):
        scale = 1000 if np.nanmax(rates) <= 1000 else 100_000
        raise InputError(
            f"The rates reach {np.nanmax(rates):g}, which is too high for {kind}. If they are per "
            f"{scale:,}, use `{rows.source.spelt(f'per={scale}')}`."
        )


def how_scaled(rows: Rows, column: str) -> list[str]:
    scale = _scale(rows, column)
    return [f"The rates are per {scale:,.0f}."] if scale > 1 else []
