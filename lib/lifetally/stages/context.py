"""One run of a study: its inputs, what the warehouse already holds, and an engine if needed."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel

from lifetally.dictionary.checked import SuiteName
from lifetally.dictionary.provenance import Provenance
from lifetally.errors import LifetallyError
from lifetally.extracts.corrections.apply import Corrections
from lifetally.extracts.corrections.rounds import load_corrections
from lifetally.extracts.discovery import Extract, find_extracts
from lifetally.extracts.inspection import Inspection
from lifetally.extracts.omissions import Omissions, find_omissions
from lifetally.hashes import FileHash, hash_files
from lifetally.places import tidy_away, without_keys
from lifetally.quality.findings import Delivery, FileRead, Findings
from lifetally.quality.suites import Rule, load_rules
from lifetally.stages.results import Ingested, Judged, Linked
from lifetally.study import Study
from lifetally.warehouse.runlog import RunEntry, new_entry, now
from lifetally.warehouse.state import load_state

if TYPE_CHECKING:
    from lifetally.warehouse.store import Warehouse

_Result = TypeVar("_Result", bound=BaseModel)


class Run:
    """Each part is made when it is first asked for, so a run with nothing to do is quick."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.state = load_state(study.warehouse)
        self.inspections: dict[int, Inspection] = {}
        self._engine = ExitStack()
        self._warehouse: Warehouse | None = None

    @cached_property
    def extracts(self) -> list[Extract]:
        return find_extracts(self.study)

    @cached_property
    def omissions(self) -> Omissions:
        return find_omissions(self.study, self.extracts)

    @cached_property
    def hashes(self) -> dict[str, FileHash]:
        paths = [path for extract in self.extracts for path in extract.files]
        return hash_files({self.study.name_of(path): path for path in paths}, self.state.files)

    @cached_property
    def corrections(self) -> Corrections:
        return load_corrections(self.study, self.sha256s)

    @property
    def sha256s(self) -> dict[str, str]:
        return {name: hashed.sha256 for name, hashed in self.hashes.items()}

    @cached_property
    def rules(self) -> dict[SuiteName, list[Rule]]:
        return load_rules(self.study)

    @cached_property
    def entry(self) -> RunEntry:
        settings = self.study.model_dump(mode="json", by_alias=True, exclude={"engine", "storage"})
        return new_entry(self.study.engine.name, settings, self.sha256s)

    def following(self, extract: Extract) -> Extract | None:
        """The next year's extract, if there is one and lives can be followed into it."""
        if self.study.columns.policy_id is False:
            return None
        return next((e for e in self.extracts if e.year == extract.year + 1), None)

    def result(self, step: str, kind: type[_Result]) -> _Result:
        """What a finished step found."""
        return kind.model_validate(self.state.steps[step].counts)

    def ingested(self, year: int) -> Ingested:
        return self.result(f"ingest {year}", Ingested)

    def level_names(self, slot: str) -> dict[int, str]:
        """The name of each level of a factor, as the newest extract that has it spells it."""
        named = (self.ingested(extract.year).levels.get(slot, {}) for extract in self.extracts)
        return {key: name for levels in named for key, name in levels.items()}

    def validated(self, year: int) -> Findings:
        return self.result(f"validate {year}", Findings)

    def stops(self, step: str) -> list[str]:
        """Why a finished step stops the run. It is empty if the run may go on."""
        return self.result(step, Judged).stops

    def rows(self, *extracts: Extract) -> int:
        """The rows of the largest of these extracts."""
        return max(self.ingested(extract.year).rows for extract in extracts)

    def rows_with(self, *statuses: str) -> int:
        """The rows of all the extracts that have one of these statuses."""
        counted = (self.validated(e.year).read.rows_by_status for e in self.extracts)
        return sum(rows.get(status, 0) for rows in counted for status in statuses)

    @property
    def reports_closures(self) -> bool:
        """Whether any extract says that a pension case has closed."""
        return any(self.validated(extract.year).closures for extract in self.extracts)

    def deliveries(self) -> Sequence[Delivery]:
        linked = {e.year + 1 for e in self.extracts if self.following(e)}
        return [self._delivery(extract, extract.year in linked) for extract in self.extracts]

    def _delivery(self, extract: Extract, linked: bool) -> Delivery:
        year, read = extract.year, self.ingested(extract.year)
        files = [FileRead(f.file, f.path, f.read_as, self.hashes[f.path]) for f in read.files]
        changes = self.result(f"link {year - 1}", Linked).root if linked else {}
        return Delivery(year, extract.period, files, read.rounds, self.validated(year), changes)

    def provenance(self, stopped: bool) -> Provenance:
        study = self.study
        return Provenance(
            name=study.name,
            calendar=study.calendar,
            age_basis=study.age_basis,
            simulated=study.simulated,
            first_date=self.extracts[0].period.first,
            last_date=self.extracts[-1].period.last,
            extracts=[extract.year for extract in self.extracts],
            made_at=now(),
            run=self.entry.name,
            gate="stopped" if stopped else "passed",
            versions=self.entry.versions,
            settings=self.entry.settings,
        )

    @contextmanager
    def warehouse(self) -> Iterator["Warehouse"]:
        """The tables, through an engine that stays up until `stop_engine`."""
        from lifetally.engine.session import ENGINE_FAULTS
        from lifetally.warehouse.store import opened

        if self._warehouse is None:
            size = max(sum(path.stat().st_size for path in e.files) for e in self.extracts)
            self._warehouse = self._engine.enter_context(opened(self.study, size))
        self._warehouse.scratch.mkdir()
        try:
            yield self._warehouse
        except ENGINE_FAULTS as fault:
            # The engine may quote a value, which could be an ID or a date.
            said = " ".join(without_keys(str(fault)).strip().splitlines()[:2])
            said = re.sub(r"\d{6,}", "…", said)[:500]
            raise LifetallyError(
                f"The engine failed: {said}\nThe last results are untouched. Check the free disk "
                "space, and `memory` under [engine], then run again: finished steps are kept."
            ) from fault
        finally:
            tidy_away(self._warehouse.scratch)

    def stop_engine(self) -> None:
        self._warehouse = None
        self._engine.close()
