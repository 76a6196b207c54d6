"""What the words over a column say: its quantity, its scale, a sex or a year.

Add a publisher's word here, and only here. Words are compared by `spelling.fold`.
"""

import re
from collections.abc import Mapping

from lifetally.files.spelling import clean, fold, words
from lifetally.files.vocabulary import SEX_LABELS
from lifetally.terms import ALL


def _lists(names: Mapping[str, str]) -> dict[str, list[str]]:
    return {key: [name.strip() for name in listed.split(",")] for key, listed in names.items()}


OTHER_NAMES = _lists(
    {
        "age": "سن, سن (سال), age (years), age (x), ages, attained age, exact age, alter, edad, "
        "idade, età, leeftijd, ålder, wiek, yaş, العمر",
        "sex": "gender, جنس, جنسیت, sexe, sexo, geschlecht",
        "year": "سال, calendar year, jahr, année, año, anno, time period, periods, periodo, "
        "período, ref date",
        "duration": "dur, policy year, years since selection",
        "deaths": "فوت, تعداد فوت, فوتی, مرگ, تعداد مرگ, number of deaths, death count",
        "exposure": "در معرض خطر, جمعیت در معرض خطر, اکسپوژر, exposures, exposure to risk, "
        "exposed to risk",
        "population": "جمعیت",
        "qx": "احتمال فوت, احتمال مرگ",
        "lx": "تعداد زندگان, تعداد بازماندگان",
        "mx": "نرخ مرگ",
        "term": "مدت",
        "amount": "مبلغ, سرمایه",
        "product": "محصول",
    }
)
"""Whole headers that stand for a column's usual name."""
AGE_AT_SELECTION = ("age at selection", "selection age", "select age", "issue age", "age at issue")
AGE = ("age", "x", "age group", "agegrp", "گروه سنی", "گروه سن", *AGE_AT_SELECTION)

VALUE = "value"
"""The name of a column whose header does not say what it holds."""
_PHRASES = _lists(
    {
        "qx": "qx, nqx, probability of dying, probability of death, death probability, "
        "sterbewahrscheinlichkeit, quotient de mortalité, probdeath, probabilities of dying, "
        "probabilities of death, death probabilities, mortality probability, riesgo de muerte, "
        "probabilidad de muerte, probabilidades de morte, probabilità di morte, sterftekans",
        "lx": "lx, number surviving, number of lives, number of survivors, number alive, "
        "überlebende, survivants, supervivientes, sobreviventes, sopravviventi, "
        "survivors table population",
        "mx": "mx, nmx, central rate, central death rate, central rate of mortality, نرخ مرکزی, "
        "age specific death rate",
        "dx": "dx, ndx, number dying, gestorbene, decessi",
        "Lx": "nlx, person years lived, pylived, anni vissuti, población estacionaria",
        "Tx": "tx, total number of person years lived, totpylived",
        "ex": "ex, life expectancy, expectation of life, امید زندگی, امید به زندگی, "
        "lebenserwartung, espérance de vie, esperanza de vida, expectativa de vida, "
        "speranza di vita, lifexp",
        "px": "px, npx, probability of surviving, probability of survival, survival probability, "
        "überlebenswahrscheinlichkeit, probsurv",
        "ax": "ax, nax",
        "mu": "mu, mux, μx, force of mortality",
        "deaths": "deaths",
        "exposure": "exposure, central exposure, person years",
        "initial_exposure": "initial exposure",
        "population": "population",
        "improvement": "improvement",
        VALUE: "value, rate, rates, death rate, death rates, mortality rate, نرخ, نرخ فوت",
    }
)
_QUANTITIES = {
    fold(name): key
    for key, names in _PHRASES.items()
    for name in (*names, *OTHER_NAMES.get(key, []))
}
# These name a quantity only as a whole header: `Contingent Survivors` is a status.
_ALONE = {"q": "qx", "l": "lx", "m": "mx", "survivors": "lx", "graduated": "qx", "events": "deaths"}
_CODES = {"DEATHRATE": "mx"}
"""Eurostat's codes that would mean something else as words."""
_ERROR = re.compile(r"margin of error|\bm\.e\.|standard error|std\.? ?err|variance", re.IGNORECASE)
_UNITS = re.compile(
    r"(\W*(no|number|nombre|anzahl|persons|probability|probabilité|years?|années?|jahre)\b)+\W*",
    re.IGNORECASE,
)
MAIN = re.compile(r"[qlm]x|.*(deaths?|exposure|population|improvement|retirements?|withdrawals?)")
"""The quantities from which a table can be made."""
_DECREMENT = re.compile(r"(q|m|independent)?(death|disability|retirements?|withdrawals?)")

_SEXES = SEX_LABELS | {
    fold(word): sex
    for sex, listed in _lists(
        {
            "male": "männer, männlich, hommes, homme, hombres, homens, maschi, mannen, مردها, "
            "sexe masculin",
            "female": "frauen, weiblich, femmes, femme, mujeres, mulheres, femmine, vrouwen, زنها, "
            "sexe féminin",
            ALL: "unisex, insgesamt, ensemble, btsx, هر دو جنس, دو جنس, مرد و زن, t, both sexes, "
            "les deux sexes, ambos sexos, total male and female",
        }
    ).items()
    for word in listed
}
_YEAR = re.compile(
    r"(?:year|سال)?[ _]?((?:1[3-9]|2[01])\d\d(?: ?[-/] ?\d{2,4})?)(?:\+|\.0+)?", re.I
)
_SCALE = re.compile(
    r"(?:(?<![a-z])(?:per|pour|por|pro|je|x)|در)?[ _]?(?<![\d.])(?P<number>10{2,5})(?!\d)"
    r"|(?P<mille>‰|p(?:er|our|or)[ _]?(?:mille|mil\b|thousand)|در[ _]هزار)|%|٪|per[ _]?cent|درصد",
    re.IGNORECASE,
)
_LETTERS = r"[^\W\d_]+"


def is_age(title: str) -> bool:
    """Whether a header names the ages, as `Age`, `x` and `Age (last birthday)` do."""
    known = {fold(name) for name in (*AGE, *OTHER_NAMES["age"])}
    said = words(title)
    return fold(title) in known or (len(said) > 1 and said[0] in known - {"x"} and not _find(title))


def is_unit(text: str) -> bool:
    """Whether a header only gives its column's unit, as `no.` and `years` do."""
    return bool(_UNITS.fullmatch(text))


def sex_label(label: str) -> str | None:
    """`male`, `female` or `all`, if a whole label is one of them."""
    return _SEXES.get(fold(label))


def without_sex(text: str) -> tuple[str | None, str]:
    """The one sex that a header or title names, and its other words. `m` is a rate, not a sex."""
    if len(fold(text)) > 1 and (whole := sex_label(text)):
        return whole, ""
    named = {
        word: sex
        for word in re.findall(_LETTERS, text)
        if len(word) > 1 and (sex := sex_label(word))
    }
    sexes = set(named.values()) - {ALL} or set(named.values())
    if len(sexes) != 1:
        return None, text
    sex = sexes.pop()
    return sex, tidy(re.sub(_LETTERS, lambda w: "" if named.get(w[0]) == sex else w[0], text))


def year_label(text: str) -> str | None:
    """The year, or years such as `2017-2019`, if that is all that a text says."""
    return match[1] if (match := _YEAR.fullmatch(text.strip())) else None


def without_scale(text: str) -> tuple[int, str]:
    """What a header's rates are to be divided by, and its other words."""
    text = re.sub(r"(?<=\d)[, ](?=000)", "", text)
    # A percentage with a number, as in `loaded by 34%`, is no scale.
    match = next(
        (m for m in _SCALE.finditer(text) if m["number"] or not text[: m.start()][-1:].isdigit()),
        None,
    )
    if match is None or text[match.end() :].startswith("%"):
        return 1, text
    scale = int(match["number"] or (1000 if match["mille"] else 100))
    return scale, f"{text[: match.start()]} {text[match.end() :]}"


def without_quantity(text: str) -> tuple[str | None, str]:
    """The usual name of the quantity that a header names, and its other words."""
    if text in _CODES or _ERROR.search(text):
        return _CODES.get(text, "error"), ""
    if (whole := fold(text)) in _ALONE:
        return _ALONE[whole], ""
    if _DECREMENT.fullmatch(whole):
        return "_".join(words(text)), ""
    return _find(text) or (None, text)


def _find(text: str) -> tuple[str, str] | None:
    """The longest phrase that names a quantity. Any such phrase beats a bare `rate`."""
    spans = [match.span() for match in re.finditer(rf"{_LETTERS}|\d+", text)]
    found = [
        (key != VALUE or end - start > 6, end - start, -start, key)
        for at, (start, _) in enumerate(spans)
        for _, end in spans[at : at + 7]
        if (key := _QUANTITIES.get(fold(text[start:end])))
    ]
    symbols = [one for one in found if one[3].endswith("x") and one[1] <= 4]
    if not found:
        return None
    _, length, before, key = max(symbols, key=lambda one: one[2]) if symbols else max(found)
    phrase = text[-before : length - before]
    if key == "lx" and re.match("n?L", phrase) and phrase not in ("LX", "L(X)"):
        key = "Lx"
    return key, tidy(f"{text[:-before]} {text[length - before :]}")


def tidy(label: str) -> str:
    """A label that can be typed after `#`: no commas or quotes, and no stray punctuation."""
    plain = re.sub(r"""[,;:#=`'"$!*\\_]|\(\s*\)|(?<!\S)[^\w\s]+(?!\S)""", " ", clean(label))
    return " ".join(plain.split()).strip(" -./")
