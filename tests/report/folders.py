"""Folders of results made without an engine: simulated cells through the real later stages."""

import numpy as np
import pandas as pd

from lifetally.dictionary import pipeline
from lifetally.dictionary.provenance import Provenance
from lifetally.dictionary.spec import to_csv
from lifetally.stages.graduate import graduate
from lifetally.stages.price import price
from lifetally.stages.tabulate import tabulate
from lifetally.stages.working import Working
from lifetally.study import Study

YEARS = (1390, 1391, 1392, 1393)
MARKUP = '</script><img src=x onerror="window.ran=1"> {{7*7}} & <b>{age}</b>'
FORMULA = '=HYPERLINK("#A1","x")'


def write(folder, **frames):
    folder.mkdir(exist_ok=True, parents=True)
    for name, frame in frames.items():
        (folder / f"{name}.csv").write_text(to_csv(frame), encoding="utf-8")


def table(spec, *rows):
    return pd.DataFrame(list(rows), columns=list(spec.columns))


def study_of(**settings):
    return Study.model_validate({"extracts": {"files": "extracts/{year}/*"}, **settings})


def audited(folder, study=None, years=YEARS, *, gate="passed", file="active.csv", rule="too_old"):
    """What the gate leaves. Each year has 1,000 rows: 100 merged, 30 quarantined and 870 used."""
    study = study or study_of()
    stopped = gate == "stopped"
    checks = [
        ("rows", rule, "The age is at most limits.max_age.", "quarantine", False, 10),
        ("rows", "missing_status", "The status is given.", "quarantine", True, 0),
        ("extracts", "too_many_quarantined", "Few are lost.", "stop", not stopped, 0.03),
    ]
    defects = [
        ("missing_sex", "quarantined", 30),
        (rule, "quarantined", 10),
        ("shifted_fields", "repaired", 7),
    ]
    write(
        folder,
        files=table(
            pipeline.FILES, *((y, f"{y}/{file}", 9, "1e" + "0" * 62, "CSV") for y in years)
        ),
        ledger=table(pipeline.LEDGER, *((y, f"{y}/{file}", 1000, 100, 30, 870) for y in years)),
        defects=table(pipeline.DEFECTS, *((y, f"{y}/{file}", *d) for y in years for d in defects)),
        corrections=table(pipeline.CORRECTIONS),
        losses=table(pipeline.LOSSES, *((y, 50, 5, 0.1, 900, 36, 0.04) for y in years)),
        checks=table(pipeline.CHECKS, *((y, *check, 0.02) for y in years for check in checks)),
        warnings=pd.DataFrame(columns=["stage", "message"]),
    )
    provenance = Provenance(
        name=study.name,
        calendar=study.calendar,
        age_basis=study.age_basis,
        simulated=study.simulated,
        first_date=study.calendar_rules.year(years[0]).first,
        last_date=study.calendar_rules.year(years[-1]).last,
        extracts=list(years),
        made_at="2025-03-20T12:00:00+00:00",
        run="run-1",
        gate=gate,
        versions={"lifetally": "1.0"},
        settings=study.model_dump(mode="json", by_alias=True, exclude={"engine"}),
    )
    (folder / "provenance.json").write_text(provenance.model_dump_json(), encoding="utf-8")
    return folder


def finished(
    folder,
    study=None,
    years=YEARS,
    *,
    lives=4000,
    ages=range(18, 90),
    sexes=("male", "female"),
    pensions=True,
    **names,
):
    """A whole folder of results. Each year has `lives` of each sex at each age."""
    study = study or study_of()
    audited(folder, study, years, **names)
    exposure = _exposure(years, sexes, ages, lives, pensions)
    deaths = exposure[exposure["decrement"] == "death"]
    exits = exposure[exposure["decrement"] != "withdrawal"]
    delays = exits.groupby(["year", "sex", "state", "decrement"], as_index=False)["events"].sum()
    late = delays[delays["year"] < years[-1]].assign(lag=1, events=lambda d: d["events"] // 10)
    delays = pd.concat([delays.assign(lag=0), late])
    retirements = exposure[(exposure["decrement"] == "retirement") & (exposure["events"] > 0)]
    retirements = retirements.assign(service=retirements["age"] - 30)
    graduated = graduate(study, exposure, delays, years)
    tabulated = tabulate(study, graduated.rates, exposure, Working(exposure, retirements))
    priced = price(study, tabulated.life_tables, tabulated.frames["findings"])
    stages = {"graduate": graduated, "tabulate": tabulated, "price": priced}
    said = [(name, text) for name, stage in stages.items() for text in stage.warnings]
    write(
        folder,
        exposure=pipeline.EXPOSURE.conform(exposure),
        census=pipeline.CENSUS.conform(deaths.assign(lives=lives)),
        delays=pipeline.DELAYS.conform(delays),
        retirements=pipeline.RETIREMENTS.conform(retirements),
        uncounted=table(pipeline.UNCOUNTED, (years[0], "death", "before_study", 3)),
        warnings=pd.DataFrame(said, columns=["stage", "message"]),
        **graduated.frames,
        **tabulated.frames,
        **priced.frames,
    )
    return folder


def _exposure(years, sexes, ages, lives, pensions):
    random = np.random.default_rng(7)
    rows = []
    for year in years:
        for sex in sexes:
            for age in ages:
                death = (0.0004 + 0.00003 * np.exp(0.095 * age)) * (1 if sex == "male" else 0.6)
                forces = {"death": death}
                state = "retired" if pensions and age > 65 else "active"
                if pensions and state == "active":
                    retirement = (age >= 50) * (0.4 if age == 60 else 0.05)
                    forces |= {"disability": death / 3, "withdrawal": 0.05}
                    forces |= {"retirement": retirement}
                for decrement, force in forces.items():
                    events = random.poisson(lives * force)
                    cell = (events, 365 * lives, float(lives), lives + events / 2)
                    rows.append((year, sex, age, state, decrement, *cell))
    return table(pipeline.EXPOSURE, *rows)
