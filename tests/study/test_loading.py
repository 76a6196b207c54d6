import pytest
from tests.studies import YEARLY

from lifetally.errors import InputError
from lifetally.study import load_study


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (YEARLY + 'age_basis = "calendar"', "Move it to the top of the file"),
        (YEARLY + "earliest_birth_year = 1295", "Move it under [limits]."),
        ("max_quarantined = 0.1\n" + YEARLY, "Move it under [gate]."),
        (YEARLY + "[gate]\nmax_quarantine = 0.1", "Did you mean `max_quarantined`?"),
        (YEARLY + "colour = 1", "use one of: files, covers, ignore,"),
        (YEARLY + YEARLY, "further up too"),
        (YEARLY + 'files = "x"', "further up too"),
        ('engine = "spark"\n' + YEARLY, "is a section, and not 'spark'. Its settings are: name"),
        (YEARLY + '[gate]\nmax_quarantined = "5%"', "such as 0.05"),
        (YEARLY + "[engine]\nmemory = 4", "in quotes"),
    ],
)
def test_an_ordinary_slip_gets_its_own_cure(tmp_path, text, cure):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError) as refused:
        load_study(tmp_path)
    assert cure in str(refused.value)
