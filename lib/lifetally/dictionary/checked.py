"""The columns that each suite's rules may name."""

from typing import Literal

from lifetally.dictionary.pipeline import EXPOSURE

SuiteName = Literal["rows", "extracts", "exposure"]

_FIELDS = ("policy_id", "sex", "birth_date", "entry_date", "status", "status_date")

_ROWS = {
    "extract": "The extract's year.",
    "policy_id": "The ID as a number; negative if it is not all digits.",
    "sex": "`male` or `female`, as the life's rows agree.",
    "birth_date": "yyyymmdd, as the life's rows agree.",
    "entry_date": "yyyymmdd.",
    "status": "`active`, `withdrawn`, `retired`, `disabled`, `dead` or `closed`.",
    "status_date": "yyyymmdd; null on an active row.",
    "birth_year": "The year of birth.",
    "age": "Year minus year of birth, on the row's last day or the period's.",
    "entry_age": "Age last birthday at entry.",
    "years_ahead": "The year of the row's latest date, minus the period's last year.",
    "rows": "How many rows of the extract have this ID.",
    "conflicting": "Whether those rows tie on sex or birth date.",
    "unreadable_row": "Whether the line lacks the header's fields.",
    **{
        f"unreadable_{name}": f"Whether `{name}` held something that is no value; null if the "
        "whole row is unreadable."
        for name in _FIELDS
    },
}

_EXTRACTS = {
    "extract": "The extract's year.",
    "rows": "Rows read.",
    "lives": "Lives, in quarantine or not.",
    "deaths": "Lives reported dead.",
    "share_quarantined": "Of the rows.",
    "share_of_deaths_lost": "Of the deaths, to the quarantine; null under 20 lost.",
    "loss_gap": "That share, minus the share of exposure lost.",
    "repeated_files": "Files with rows whose content is that of another, of this year or before.",
    "files_at_excel_limit": "Files that end on line 1,048,576.",
    "share_dated_in_period": "Of the rows, by their latest date; null under 1,000 rows.",
    "share_dated_later": "Likewise, after the period.",
    "missing_groups": "Statuses with no row here, and 20 or more in a neighbouring extract.",
    "years_skipped": "Years with no extract, just before this one.",
    "change_in_lives": "Against the year before, as a share; null within three standard errors.",
    "change_in_deaths": "Likewise.",
    "change_in_share_female": "Likewise, as a difference.",
    "share_born_on_one_date": "Of the lives, on the commonest date; null under 1,000 lives.",
    "share_born_on_one_day": "Likewise, on the commonest day of the year.",
    "sex_changed": "Lives whose sex differs from that of the year before.",
    "birth_date_changed": "Likewise, their birth date.",
    "dead_but_active": "Lives that were dead the year before, and are now listed only as living.",
}

_EXPOSURE = {
    **EXPOSURE.columns,
    "exits_per_life": "The year's exits by this decrement, over the lives that its extract lists.",
    "share_of_year_exposed": "The year's days, over those lives times the days in the year.",
    "women_to_men": "The year's ratio of death rates, standardised for age and state "
    "(Mantel-Haenszel), less two standard errors; null under 20 deaths of either sex.",
}

CHECKED_COLUMNS: dict[SuiteName, dict[str, str]] = {
    "rows": _ROWS,
    "extracts": _EXTRACTS,
    "exposure": _EXPOSURE,
}
