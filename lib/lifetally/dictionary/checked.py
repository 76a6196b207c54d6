"""The columns that each suite's rules may name."""

from typing import Literal

from lifetally.dictionary.pipeline import EXPOSURE

SuiteName = Literal["rows", "extracts", "exposure"]

_FIELDS = ("policy_id", "sex", "birth_date", "entry_date", "status", "status_date")

_ROWS = {
    "extract": "The extract's year.",
    "policy_id": "The ID as a number; negative if it is not all digits.",
    "sex": "`male` or `female`: the most common value among the life's rows.",
    "birth_date": "yyyymmdd: the most common value among the life's rows.",
    "entry_date": "yyyymmdd.",
    "status": "`active`, `withdrawn`, `retired`, `disabled`, `dead` or `closed`.",
    "status_date": "yyyymmdd; null on an active row.",
    "birth_year": "The year of birth.",
    "age": "Year minus year of birth, on the row's last day or the period's.",
    "entry_age": "Age last birthday at entry.",
    "years_ahead": "The year of the row's latest date, minus the period's last year.",
    "rows": "How many rows of the extract have this ID.",
    "conflicting": "Whether those rows differ in sex or birth date, and no value is the most "
    "common.",
    "unreadable_row": "Whether the line's fields do not match the header.",
    **{
        f"unreadable_{name}": f"Whether `{name}` held text that could not be read; null if the "
        "whole row is unreadable."
        for name in _FIELDS
    },
    "unreadable_event_date": "Whether the date of another event than the status could not be read.",
    "unreadable_status_conflict": "Whether the row is marked active, and dates a death or a "
    "pension up to the period's end.",
    "unreadable_event_order": "Whether an event is before the entry, or after the death.",
}

_EXTRACTS = {
    "extract": "The extract's year.",
    "rows": "Rows read.",
    "lives": "Lives, in quarantine or not.",
    "deaths": "Lives reported dead.",
    "share_quarantined": "The share of the rows that are in quarantine.",
    "share_of_deaths_lost": "The share of the deaths that are in quarantine; null if fewer than "
    "20 deaths are.",
    "loss_gap": "`share_of_deaths_lost` minus the share of the exposure that is in quarantine.",
    "repeated_files": "The number of files that are exact copies of another file, of this year or "
    "an earlier one. Files with no rows are not counted.",
    "files_at_excel_limit": "Files that end on line 1,048,576, which is Excel's last row.",
    "share_dated_in_period": "The share of the rows whose latest date is in the period; null with "
    "fewer than 1,000 rows.",
    "share_dated_later": "The share of the rows whose latest date is after the period; null with "
    "fewer than 1,000 rows.",
    "missing_groups": "The number of statuses that have no row in this extract, but 20 or more "
    "rows in the year before or after.",
    "years_skipped": "Years with no extract, just before this one.",
    "change_in_lives": "The relative change in lives from the year before (0.1 is 10% more); null "
    "if it is within three standard errors of 0.",
    "change_in_deaths": "The relative change in deaths; null on the same condition.",
    "change_in_share_female": "The share of women minus their share the year before; null on the "
    "same condition.",
    "share_born_on_one_date": "The share of the lives that have the most common birth date; null "
    "with fewer than 1,000 lives.",
    "share_born_on_one_day": "The share of the lives born on the most common day of the year; "
    "null on the same condition.",
    "sex_changed": "Lives whose sex differs from that of the year before.",
    "birth_date_changed": "Lives whose birth date differs from that of the year before.",
    "dead_but_active": "Lives that were dead the year before, and are now listed only as living.",
}

_EXPOSURE = {
    **EXPOSURE.columns,
    "exits_per_life": "The year's exits by this decrement, divided by the number of lives in its "
    "extract or carried into it.",
    "share_of_year_exposed": "The year's days exposed / (the lives in its extract or carried into "
    "it × the days in the year).",
    "women_to_men": "The year's ratio of women's death rates to men's, standardised for age and "
    "state (Mantel-Haenszel), minus two standard errors; null if either sex has fewer than 20 "
    "deaths.",
    "share_unmatched": "The share of last year's lives that this year's extract leaves out, while "
    "it lists as many earlier members under other IDs; null if they are fewer than 20.",
    "vanished_per_death": "Pensioners who vanish with no exit, beyond those whose deaths are "
    "still to be reported, for each death. This and the next three are of all the years, and "
    "stand in the newest. Each is null if chance could explain it.",
    "share_of_deaths_unlisted": "The share of the deaths that are of lives never listed alive.",
    "excess_of_deaths_lost": "The quarantined share of the deaths, minus that of the exposure.",
    "share_of_deaths_not_exposed": "The share of the delivered deaths whose lives were not "
    "exposed on that day.",
    "closures_per_death": "Closed retirement pensions for each death, over all the years; null "
    "unless they close at the ages at which pensioners die.",
    "state_against_curve": "A state's deaths / those on a curve through the ages from 65, over "
    "all the years; null unless it is below 0.2 beyond chance.",
    "emptiest_months": "Actual / expected deaths in the year's emptiest run of months; null if "
    "chance and the seasons could explain it.",
    "year_against_others": "The year's deaths / those that the other years' rates would give; "
    "null if chance could explain it.",
    "oldest_against_curve": "Deaths at the oldest ages / those on a curve through ages 60 to 79, "
    "over all the years; null if chance could explain it.",
    "expectancy_at_60": "A quick estimate of e(60) for the sex that is furthest from 21 years, "
    "moved three standard errors towards 21; null with fewer than 20 deaths over 75.",
}

CHECKED_COLUMNS: dict[SuiteName, dict[str, str]] = {
    "rows": _ROWS,
    "extracts": _EXTRACTS,
    "exposure": _EXPOSURE,
}
