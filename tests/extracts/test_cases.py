import csv

import pytest
from tests.extracts.studies import records, values

from lifetally.errors import InputError
from lifetally.study import load_study
from lifetally.terms import Sex, Status

SAME = "clean file_per_group gzip_coded persian_digits sqlcmd_utf16 title_semicolons windows_1256"
REFUSED = {
    "cut_short": "footer counts 65 rows, but it holds 24",
    "header_only": "has no rows",
    "ids_rounded": "rounded the policy IDs",
    "no_birth_column": "no column for `birth_date`. The columns found are `policy_id`, `sex`",
    "sex_codes_undeclared": r"`1`, `2`(.|\n)*\[codes.sex\]",
    "wrong_calendar": "look Gregorian, but the study says Persian",
}


@pytest.mark.parametrize("form", [*SAME.split(), "workbook", "zeros_lost"])
def test_each_form_gives_the_clean_files_rows(cases, form):
    with (cases / "files/same/clean/extracts/1402/members.csv").open() as clean:
        expected = [
            (int(id_), Sex[sex].value, date(birth), date(entry), Status[status].value, date(end))
            for id_, sex, birth, entry, status, end in list(csv.reader(clean))[1:]
        ]
    found = records(load_study(cases / "files/same" / form))
    assert sorted(values(found), key=str) == sorted(expected, key=str)
    assert not any(row["unreadable"] or row["repairs"] for row in found)


def date(text):
    return int(text.replace("/", "")) if text else None


@pytest.mark.parametrize(("case", "cause"), REFUSED.items())
def test_each_refusal_names_its_cause(cases, case, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        records(load_study(cases / "files/refused" / case))
    assert "extracts/1402/members" in str(refusal.value)
    assert "71000" not in str(refusal.value)
