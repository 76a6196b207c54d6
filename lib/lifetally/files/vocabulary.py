"""The headers and codes that are recognised with no setting. Add a spelling here, and only here.

Names are compared by `spelling.fold`, so case, spaces and Arabic letters do not matter.
"""

import re
from collections.abc import Iterable, Mapping
from itertools import product
from typing import TypeVar

from lifetally.files.spelling import fold, words
from lifetally.terms import ALL, Sex, Status

_Meaning = TypeVar("_Meaning")


def _index(lists: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    return {fold(name): meaning for meaning, names in lists.items() for name in names.split(",")}


HEADERS = _index(
    {
        "policy_id": "policy id, policy no, policy number, policy num, pol num, insurance no,"
        "insurance number, insurance id, insured id, insured no, member id, member no,"
        "member number, membership number, شماره بیمه نامه, شماره بیمه, شماره بیمه شده,"
        "کد بیمه, کد بیمه شده, شناسه بیمه, شماره عضویت, shomare bime",
        "sex": "sex, gender, sex code, gender code, جنس, جنسیت, کد جنسیت, jensiat",
        "birth_date": "birth date, date of birth, dob, birthday, birth dt, born, birth,"
        "تاریخ تولد, ت تولد, تولد, tarikh tavalod",
        "entry_date": "entry date, date of entry, issue date, date of issue, policy issue date,"
        "entry dt, entry, تاریخ صدور بیمه نامه, تاریخ ورود, تاریخ شروع بیمه,"
        "تاریخ شروع بیمه پردازی, تاریخ بیمه, تاریخ عضویت",
        "status": "status, status code, member status, policy status, vital status, وضعیت,"
        "کد وضعیت, وضعیت بیمه, وضعیت بیمه شده, وضعیت بیمه نامه, vaziat",
        "status_date": "status date, date of status, status change date, status dt,"
        "تاریخ تغییر وضعیت, تاریخ وضعیت, تاریخ آخرین وضعیت",
    }
)
LOOSE_HEADERS = _index(
    {
        "policy_id": "id, policy, person id, national id, national code, ssn, employee id,"
        "کد ملی, شماره ملی, شناسه, شماره پرسنلی, کد پرسنلی",
        "entry_date": "start date, join date, joining date, date joined, hire date,"
        "enrolment date, enrollment date, تاریخ صدور, تاریخ شروع, تاریخ استخدام",
        "status_date": "exit date, date of exit, end date, event date, termination date,"
        "term date, تاریخ خروج, تاریخ پایان, تاریخ خاتمه, تاریخ رویداد",
    }
)
"""Taken only where no header of `HEADERS` is."""
EXIT_HEADERS = _index(
    {
        Status.dead: "death date, date of death, dod, تاریخ فوت, تاریخ وفات",
        Status.retired: "retirement date, date of retirement, تاریخ بازنشستگی",
        Status.disabled: "disability date, date of disability, تاریخ از کار افتادگی",
        Status.withdrawn: "withdrawal date, date of withdrawal, تاریخ ترک کار, تاریخ انصراف",
        Status.closed: "closure date, date of closure, تاریخ قطع مستمری, تاریخ مختومه شدن",
    }
)
"""The status date of one status."""

_SUBJECTS = {
    "birth_date": "birth, تولد, tavalod",
    "entry_date": "entry, ورود, عضویت, شروع بیمه",
    "status_date": "status, وضعیت, تغییر وضعیت",
    "death_date": "death, dth, deceased, died, فوت, وفات, مرگ, fot, فوت بیمه شده",
    "retirement_date": "retirement, retire, retired, ret, بازنشستگی, bazneshastegi,"
    "actual retirement, شروع بازنشستگی",
    "disability_date": "disability, disablement, disabled, invalidity, از کار افتادگی,"
    "ill health retirement, disability retirement",
    "withdrawal_date": "withdrawal, withdrawn, resignation, lapse, surrender, ترک کار, انصراف,"
    "بازخرید, استعفا",
    "closure_date": "closure, pension end, pension stop, قطع مستمری, پایان مستمری, مختومه شدن",
    "pension_date": "pension, pension start, pension commencement, benefit start, annuity start,"
    "benefit commencement, برقراری, برقراری مستمری, شروع مستمری, مستمری",
    "exit_date": "exit, termination, terminated, term, leaving, leave, left, separation, خروج,"
    "خاتمه, پایان خدمت, پایان همکاری, قطع, قطع همکاری, قطع بیمه, پایان بیمه",
    "snapshot_date": "snapshot, as of, as at, extract, census, valuation, استخراج",
}
_PART_WORDS = ("year, yr, yyyy, yy, سال", "month, mon, mm, ماه", "day, dd, روز")


def _folded(names: str) -> list[str]:
    return [fold(name) for name in names.split(",")]


def _phrases(subjects: Iterable[str], kinds: str) -> list[str]:
    """Each folded subject with each word for a date or a part of one, in either order."""
    pairs = product(subjects, _folded(kinds))
    return [key for a, b in pairs for key in (a + b, b + a, f"{b}of{a}")]


_SAID = {name: _folded(subjects) for name, subjects in _SUBJECTS.items()}
_DATE_WORDS = "date, dat, dt, on, تاریخ, ت, tarikh"
MEMBER_HEADERS = (
    {key: name for name, said in _SAID.items() for key in _phrases(said, _DATE_WORDS)}
    | _index(
        {
            "death_date": "dod",
            "retirement_date": "dor",
            "exit_date": "dol, date of leaving service, date left service",
            "entry_age": "entry age, age at entry, issue age, age at issue, hire age, age at hire,"
            "سن ورود, سن هنگام ورود, سن شروع بیمه",
            "exit_age": "exit age, age at exit, سن خروج, سن هنگام خروج",
        }
    )
    | HEADERS
)
"""In a file of members, the field that each header means."""
REASON_HEADERS = _index(
    {
        "status": "exit reason, reason for exit, termination reason, reason for leaving, exit type,"
        "pension type, pension kind, benefit type, علت خروج, دلیل خروج, نوع خروج, نوع مستمری,"
        "exit status, leaving reason, cause of exit, mode of exit, closure reason, علت قطع,"
        "علت قطع مستمری, علت ترک کار, علت خاتمه, علت پایان خدمت"
    }
)
"""A status that is left empty for active lives."""
LOOSE_MEMBER_HEADERS = (
    LOOSE_HEADERS
    | REASON_HEADERS
    | _index({"exit_date": "end date, تاریخ پایان", "entry_date": "date of hire, date of joining"})
)
LAST_RESORT_HEADERS = _index(
    {
        "policy_id": "member, member ref, employee no, employee number, emp id, emp no, staff id,"
        "staff no, staff number, personnel no, personnel number, pensioner id, pensioner no,"
        "pension no, pension number, شماره مستمری, شماره پرونده, شماره کارمندی, کد عضویت, کد عضو",
        "birth_date": "yob",
        "entry_date": "doj, doh, doe, date joined scheme, employment date, date of employment,"
        "تاریخ شروع به کار, تاریخ شروع خدمت",
    }
)
"""Taken only where no other header is."""
ID_HEADERS = {
    key
    for headers in (HEADERS, LOOSE_HEADERS, LAST_RESORT_HEADERS)
    for key, field in headers.items()
    if field == "policy_id"
}
BARE_DATE_HEADERS = _index(
    {
        "entry_date": "joined, hired, استخدام, ورود, عضویت",
        "death_date": "death, died, deceased, dead, فوت, وفات",
        "retirement_date": "retirement, retired, بازنشستگی",
        "disability_date": "disability, disabled, از کار افتادگی",
        "withdrawal_date": "withdrawal, withdrawn, resigned, ترک کار, انصراف",
        "exit_date": "exit, left, termination, terminated, خروج",
    }
)
"""Taken only if the column holds dates."""
WORDED_STATUS_HEADERS = set(
    _folded(
        "employment status, current status, membership status, life status, pension status, state,"
        "وضعیت اشتغال, وضعیت حیات, وضعیت فعلی, وضعیت عضویت, آخرین وضعیت"
    )
)
"""Taken only if the column holds words for statuses, and not `full time` or `Ohio`."""
DEATH_FLAGS = set(
    _folded(
        "death, died, deceased, dead, is dead, is deceased, death flag, death indicator, فوت, فوتی,"
        "فوت شده, متوفی"
    )
)
"""Headers under which yes means dead."""
YES_OR_NO = _index({True: "y, yes, true, 1, x, بله, بلی", False: "n, no, false, 0, خیر, ندارد"})
_HIRED = "hire, join, joining, issue, استخدام, صدور"
DATE_PARTS = {
    key: (name, part)
    for name, said in (("entry_date", _folded(_HIRED)), *_SAID.items())
    for part, kinds in enumerate(_PART_WORDS)
    for key in _phrases([*said, *_phrases(said, "date, تاریخ")], kinds)
}
"""The field of which a header gives the year (0), the month (1) or the day (2)."""
ALIVE = _index({Status.active: "alive, living, زنده, در قید حیات"})
"""The words for active that a pensioner may have too."""

SEXES = _index(
    {
        Sex.male: "male, males, m, man, men, مرد, مردان, مذکر, آقا, mard",
        Sex.female: "female, females, f, woman, women, زن, زنان, مونث, خانم, zan",
    }
)
TOTALS = _index({ALL: "all, total, sum, all ages, both, both sexes, persons, کل, همه, جمع, جمع کل"})
"""The label of a row that adds up the other rows."""
SEX_LABELS = {word: sex.name for word, sex in SEXES.items()} | TOTALS
"""In a table of rates or counts, `male`, `female` or `all`."""
STATUSES = ALIVE | _index(
    {
        Status.active: "active, actives, in force, employed, contributor, contributors,"
        "contributing, شاغل, شاغلین, شاغلان, فعال, فعالان, بیمه پرداز, بیمه پردازان, shaghel",
        Status.withdrawn: "withdrawn, withdrawal, withdrawals, inactive, inactives, not active,"
        "non active, lapsed, lapse, lapses, resigned, leaver, leavers, surrendered, غیر فعال,"
        "surrender, surrenders, terminated, resignation, استعفا,"
        "غیر شاغل, ترک کار, قطع بیمه, انصراف, انصرافی, خارج شده, خارج شدگان, بازخرید, مستعفی",
        Status.retired: "retired, retiree, retirees, retirement, retirements, بازنشسته,"
        "بازنشستگان, بازنشستگی, مستمری بازنشستگی, bazneshaste",
        Status.disabled: "disabled, disability, disabilities, از کار افتاده, از کار افتادگان,"
        "از کار افتادگی, از کار افتاده کلی, مستمری از کار افتادگی, azkaroftade",
        # A survivors' pension on the number means that the insured has died.
        Status.dead: "dead, deceased, death, deaths, died, survivors, survivors pension,"
        "survivor pension, survivor's pension, فوت, فوتی, فوت شده, فوت شدگان, متوفی, متوفیان,"
        "بازمانده, بازماندگان, مستمری بازماندگان, مستمری بازمانده, foti",
        Status.closed: "closed, closure, closures, case closed, pension closed, مختومه,"
        "پرونده مختومه, بسته شده, قطع مستمری, مستمری قطع شده, makhtume",
    }
)

NO_DATE = {
    *(word for word, status in STATUSES.items() if status == Status.active),
    *_folded("na, nil, no, present, current, to date, ongoing, open, still employed"),
    *_folded("ندارد, خیر, تاکنون, ادامه دارد"),
}
"""What people write for the date of an event that has not happened."""

_NEGATIONS = {"not", "non", "no", "ex", "without", "except", "غیر", "بدون"}
_ANY_HEADER = {*HEADERS, *LOOSE_HEADERS, *EXIT_HEADERS}


def header_key(title: str) -> str:
    """A header without a remark such as `(yyyy/mm/dd)`."""
    return fold(re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", title))


def is_header(title: str, declared: Iterable[str] = ()) -> bool:
    return header_key(title) in _ANY_HEADER or fold(title) in declared


def status_in_name(name: str) -> Status | None:
    """The status that a sheet's name gives; failing that its file's, then its folders'."""
    for part in reversed(re.split("[/!]", name)):
        if found := _statuses_in(words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", part))):
            return found.pop() if len(found) == 1 else None
    return None


def sex_in_name(name: str) -> Sex | None:
    """As `status_in_name`. A single letter does not count."""
    for part in reversed(re.split("[/!]", name)):
        if found := {SEXES[word] for word in words(part) if len(word) > 1 and word in SEXES}:
            return found.pop() if len(found) == 1 else None
    return None


def _statuses_in(terms: list[str]) -> set[Status | None]:
    """Whole words count, and the longest phrase first: `غیر فعال` is not `فعال`."""
    found: set[Status | None] = set()
    at = 0
    while at < len(terms):
        phrases = {end: "".join(terms[at:end]) for end in range(min(at + 4, len(terms)), at, -1)}
        end = next((end for end, phrase in phrases.items() if phrase in STATUSES), None)
        if end is not None:
            found.add(None if at and terms[at - 1] in _NEGATIONS else STATUSES[phrases[end]])
        at = end or at + 1
    return found
