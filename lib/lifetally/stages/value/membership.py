"""The cells that `members` summed, with a yearly amount and a service for every life."""

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.rates import Floats
from lifetally.stages.value.terms import Terms
from lifetally.study import Study
from lifetally.valuation import Members

# A few impossible values are slips. More are a column in another unit.
_MOST_TOO_LONG = 0.05
_LIKE = (["sex", "age", "service"], ["sex", "age"], ["sex"], ["state"])


def members_of(study: Study, cells: pd.DataFrame, terms: Terms, warnings: list[str]) -> Members:
    settings, parts = terms.settings, []
    for state, own in cells.groupby("state"):
        works = state == "active"
        key, name = ("pay", settings.pay) if works else ("pension", settings.pension)
        part = own[["sex", "state", "age", "lives"]]
        if works:
            part = part.assign(service=_service(study, own, terms, warnings))
        slot = study.amount_slots.get(name or "")
        if slot and own[f"{slot}_lives"].any():
            periods = (works and settings.pay_periods) or terms.scheme.payments
            scale = periods * (1 + terms.first_rise)
            sums = _filled(own, slot) * [scale, scale**2]
            part = part.assign(amount=sums[:, 0], squares=sums[:, 1])
            if missing := (own["lives"] - own[f"{slot}_lives"]).sum():
                warnings.append(
                    f"{missing:,} of {own['lives'].sum():,} {state} members have no `{name}`, or "
                    "a negative one. The valuation gives them the mean of members like them."
                )
        elif settings.pay or settings.pension:
            cure = f"None has a `{name}`." if name else f"Give `{key}` under [valuation]."
            warnings.append(
                f"The {own['lives'].sum():,} {state} members are not valued, so the totals and "
                f"the projected money leave them out. {cure}"
            )
        parts.append(part)
    return Members.from_frame(pd.concat(parts))


def _filled(cells: pd.DataFrame, slot: str) -> Floats:
    """The sums of an amount and of its square. A life without one has the nearest group's mean."""
    sums, known = [slot, f"{slot}_squares"], f"{slot}_lives"
    means = pd.DataFrame(np.nan, cells.index, sums)
    for keys in _LIKE:
        like = cells.groupby(keys, dropna=False)[[*sums, known]].transform("sum")
        means = means.fillna(like[sums].div(like[known].where(like[known] > 0), axis=0))
    return means.mul(cells["lives"], axis=0).to_numpy()


def _service(
    study: Study, cells: pd.DataFrame, terms: Terms, warnings: list[str]
) -> "pd.Series[float]":
    """The mean in each cell. From dates only whole years are known, so half a year is added."""
    name, lives = terms.settings.service, cells["lives"].sum()
    by_date = cells["lives"] - cells["served_lives"]
    if cells["too_long"].sum() > _MOST_TOO_LONG * lives:
        raise InputError(
            f"{study.path}: {cells['too_long'].sum():,} of {lives:,} active members have more "
            f"years of `{name}` than of life. If it is in months or days, set `service_per_year` "
            "to 12 or 365 under [valuation]."
        )
    if name and by_date.any():
        warnings.append(
            f"{by_date.sum():,} of {lives:,} active members have no `{name}`, or an impossible "
            "one. The valuation counts their service from their first entry date."
        )
    return (cells["served"] + by_date * (cells["service"] + 0.5)) / cells["lives"]
