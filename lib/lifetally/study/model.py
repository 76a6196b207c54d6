"""A study: its settings, and the folders beside them."""

import os
from itertools import product
from pathlib import Path
from typing import Self

from pydantic import Field, PrivateAttr, model_validator

from lifetally.calendars import CALENDARS, Calendar, CalendarName
from lifetally.places import ObjectPath, Place, on_store
from lifetally.study.factors import (
    AMOUNT_SLOTS,
    FACTOR_SLOTS,
    ColumnHeader,
    Duration,
    Factor,
    check_names,
)
from lifetally.study.graduation import Graduation
from lifetally.study.pricing import Pricing
from lifetally.study.reading import Reading
from lifetally.study.register import Register
from lifetally.study.report import Report
from lifetally.study.running import Engine, Gate, Limits, Storage
from lifetally.study.tables import Tables
from lifetally.study.valuation import Valuation
from lifetally.terms import AgeBasis


class Study(Reading):
    """The contents of `study.toml`."""

    name: str = "Mortality study"
    """The title of the reports."""
    calendar: CalendarName = "persian"
    """The calendar of every date and year: `persian` (Solar Hijri) or `gregorian`."""
    age_basis: AgeBasis = "birthday"
    """How age is defined: `birthday`, `calendar` or `policy`."""
    simulated: bool = False
    """Whether the extracts are simulated. The reports then say so."""
    factors: dict[str, Factor] = Field(default={})
    """Up to 8 columns by which to compare rates, each under a name of your choice."""
    amounts: dict[str, ColumnHeader] = Field(default={})
    """Up to 4 columns of money by which to weight rates, each under a name of your choice:
    under `[amounts]`, write `pension = "monthly_pension"`."""
    duration: Duration | None = None
    # Every model has a method named `register`.
    register_: Register = Field(default=Register(), alias="register")
    limits: Limits = Limits()
    gate: Gate = Gate()
    engine: Engine = Engine()
    storage: Storage = Storage()
    graduation: Graduation = Graduation()
    tables: Tables = Tables()
    pricing: Pricing = Pricing()
    valuation: Valuation | None = None
    report: Report = Report()

    _path: Path = PrivateAttr(default=Path("study.toml"))
    _as_in_0_1: bool = PrivateAttr(default=False)

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        check_names(self.factors, self.amounts)
        for layout, section in product(self.layouts, ("factors", "amounts")):
            for name in sorted(getattr(layout, section).keys() - getattr(self, section).keys()):
                raise ValueError(f"[[layouts]] has `{section}.{name}`. Add it to [{section}] too")
        return self

    def at(self, path: Path) -> "Study":
        """The same settings, as if read from this file."""
        moved = self.model_copy()
        moved._path = path.absolute()
        return moved

    def as_in(self, version: str) -> "Study":
        """The same study, to be computed by the methods of this version of lifetally."""
        dated = self.model_copy()
        dated._as_in_0_1 = version.startswith("0.1.")
        return dated

    @property
    def as_in_0_1(self) -> bool:
        """Whether a release of version 0.1 is being recomputed, by the methods that made it."""
        return self._as_in_0_1

    def on(self, engine: str | None, master: str | None = None) -> "Study":
        """The same study on another engine or Spark master, if one is named."""
        chosen = {**self.engine.model_dump(), "name": str(engine or self.engine.name)}
        if master:
            chosen |= {"name": "spark", "master": master}
        return self.model_copy(update={"engine": Engine.model_validate(chosen)})

    @property
    def path(self) -> Path:
        return self._path

    @property
    def folder(self) -> Path:
        return self._path.parent

    @property
    def calendar_rules(self) -> Calendar:
        return CALENDARS[self.calendar]

    @property
    def by_factor(self) -> bool:
        """Whether exposure is also split by duration, and by any factors and amounts."""
        return bool(self.factors or self.amounts or self.duration)

    @property
    def select_years(self) -> int:
        return (self.duration or Duration()).select_years

    @property
    def factor_slots(self) -> dict[str, str]:
        """The column of the records that holds each factor, such as `factor_1`."""
        return dict(zip(self.factors, FACTOR_SLOTS, strict=False))

    @property
    def amount_slots(self) -> dict[str, str]:
        """The column of the records that holds each amount, in hundredths."""
        return dict(zip(self.amounts, AMOUNT_SLOTS, strict=False))

    def locate(self, name: str) -> Place:
        """The place that has this name: a path from the study's folder, or a store's address."""
        return on_store(name) or self.folder / name

    def name_of(self, path: Place) -> str:
        """A file's path from the study's folder, which is how results name it."""
        if isinstance(path, ObjectPath):
            return str(path)
        # The system follows `..` from the real folder, and not from a link to it.
        start = self.folder if path.is_relative_to(self.folder) else self.folder.resolve()
        try:
            return Path(os.path.relpath(path, start)).as_posix()
        except ValueError:  # it is on another drive
            return path.as_posix()

    @property
    def warehouse(self) -> Path:
        return self.folder / "warehouse"

    @property
    def store(self) -> ObjectPath | None:
        """Where the Delta tables are kept, if not in `warehouse`."""
        return on_store(self.storage.warehouse or "")

    @property
    def results(self) -> Path:
        return self.folder / "results"

    @property
    def releases(self) -> Path:
        return self.folder / "releases"
