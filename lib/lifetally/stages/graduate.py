"""The graduation stage: from the exposure table to rates for each state, decrement and sex."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally import graduation
from lifetally.calendars import Period
from lifetally.dictionary import graduation as spec
from lifetally.errors import InputError
from lifetally.graduation import CannotFitError, Experience, Fit, LateReports, Method, Standard
from lifetally.graduation.ae import ratios
from lifetally.graduation.arguments import in_words
from lifetally.graduation.catalogue import default_for, method_named, settings_of
from lifetally.quality.register.finding import NO_ALLOWANCES, Allowances
from lifetally.rates import Rates
from lifetally.stages.context import Run
from lifetally.stages.dating import mean_date
from lifetally.stages.results import ExposureSummed, Written
from lifetally.stages.working import BY_BIRTHDAY, needs_own_rates
from lifetally.study import Study
from lifetally.study.graduation import METHOD_SETTINGS, Fitting
from lifetally.terms import ALL, CENTRE_OF_AGE_BASIS, SEXES, STATES
from lifetally.user_tables.load import load_table
from lifetally.user_tables.source import table_files
from lifetally.warehouse.folders import read_csv, stage_folder, write_stage

Key = tuple[str, str, str]

# Retirement is left crude: its peaks at the pension ages are real.
SERIES: tuple[Key, ...] = tuple(
    (state, decrement, sex)
    for state, decrement in (
        *((state, "death") for state in (ALL, *STATES)),
        ("active", "disability"),
        ("active", "withdrawal"),
    )
    for sex in (*SEXES, ALL)
)
_OF_ACTIVE_LIVES = tuple(key for key in SERIES if key[0] == "active")
_MIN_EVENTS = 10


@dataclass(frozen=True)
class Graduated:
    """Rates by (state, decrement, sex), without the series refused, and the stage's tables."""

    rates: Mapping[Key, Rates]
    frames: Mapping[str, pd.DataFrame]
    warnings: Sequence[str]


@dataclass
class _Outcome:
    """What came of one series: its row of `graduations`, and its part of the other tables."""

    row: dict[str, object]
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    rates: Rates | None = None


def step(run: Run) -> Written:
    study, folder = run.study, stage_folder(run.study, "expose")
    years = [extract.year for extract in run.extracts]
    periods = {extract.year: extract.period for extract in run.extracts}
    exposure, delays = read_csv(folder, "exposure"), read_csv(folder, "delays")
    allowances = run.result("exposure", ExposureSummed).allowances
    made = graduate(study, exposure, delays, years, allowances, periods)
    rates = dict(made.rates)
    if needs_own_rates(study):
        exact = study.model_copy(update={"age_basis": "birthday"})
        active = read_csv(folder, "exposure_by_birthday")
        again = graduate(exact, active, delays, years, allowances, periods, _OF_ACTIVE_LIVES)
        rates |= {(BY_BIRTHDAY, *key[1:]): own for key, own in again.rates.items()}
    return Written(write_stage(study, "graduate", made.frames, made.warnings, rates))


def check(study: Study) -> list[str]:
    """The mistakes in [graduation] that show only when its methods are built."""
    problems = [
        f"[[graduation.series]] entry {number} matches no series: only active lives have "
        f"{entry.decrement}. Remove its `state`."
        for number, entry in enumerate(study.graduation.series, 1)
        if not any(entry.matches(*key) for key in SERIES)
    ]
    methods: dict[str, Method] = {}
    for settings in (study.graduation.of(*key) for key in SERIES):
        try:
            _method(study, settings, methods)
        except InputError as error:
            problems += [f"[graduation]: {problem}" for problem in error.problems]
        if settings.years and set(settings.years) <= set(settings.leave_out or ()):
            problems.append(
                "[graduation]: `leave_out` has every one of `years`. Keep at least one."
            )
    return [f"{study.path}: {problem}" for problem in dict.fromkeys(problems)]


def inputs(study: Study) -> list[Path]:
    """The standard tables that are users' files."""
    named = {entry.table for entry in (study.graduation, *study.graduation.series)}
    return sorted({path for name in named if name for path in table_files(name, study.folder)})


def graduate(
    study: Study,
    exposure: pd.DataFrame,
    delays: pd.DataFrame,
    extracts: Sequence[int],
    allowances: Allowances = NO_ALLOWANCES,
    periods: Mapping[int, Period] | None = None,
    series: Sequence[Key] = SERIES,
) -> Graduated:
    """Graduate every series. One that the data cannot bear is refused, and the others go on.

    `periods` are those of the extracts. By default they are calendar years.
    """
    late = _late_reports(study, delays, extracts)
    if allowances.late_deaths:
        late["death"] = LateReports(allowances.late_deaths)
    known, warnings = _shares_known(study, late)
    settings = {key: study.graduation.of(*key) for key in series}
    methods: dict[str, Method] = {}
    outcomes = {}
    for key, chosen in settings.items():
        rows = _rows_of(exposure, *key)
        years = _years_used(chosen, key, sorted(map(int, rows["year"].unique())), extracts)
        years = years if chosen.years else allowances.usable(years, *key[:2])
        shares = known.get(key[1], {}) if chosen.late_reports is not False else {}
        method = _method(study, chosen, methods)
        outcomes[key] = _graduate_series(study, rows, chosen, method, years, shares)
        _pool(outcomes[key], study, key, late[key[1]] if shares else None, periods or {})
    return Graduated(
        rates={key: outcome.rates for key, outcome in outcomes.items() if outcome.rates},
        frames=_frames(outcomes, late, known),
        warnings=[*_absent_years(study, exposure), *warnings, *_warnings(outcomes)],
    )


def _method(study: Study, settings: Fitting, built: dict[str, Method]) -> Method:
    """The method of these settings. `built` keeps it, so that its table is read only once."""
    if (text := settings.model_dump_json()) in built:
        return built[text]
    given = settings.model_dump(include={*METHOD_SETTINGS, "overdispersion"})
    default = "pspline" if study.as_in_0_1 else default_for(given)
    name = default if settings.method is None else settings.method
    if "breaks" not in settings_of(name):
        given["breaks"] = settings.breaks or None
    given["regression"] = settings.regression or None
    if settings.table is not None:
        table = load_table(settings.table, study.folder)
        given["table"] = Standard(table.ages, table.qx, settings.table)
    return built.setdefault(text, method_named(name, **given))


def _rows_of(exposure: pd.DataFrame, state: str, decrement: str, sex: str) -> pd.DataFrame:
    chosen = exposure["decrement"] == decrement
    for column, value in (("state", state), ("sex", sex)):
        if value != "all":
            chosen &= exposure[column] == value
    rows = exposure.loc[chosen, ["year", "age", "events", "central_exposure", "initial_exposure"]]
    # Sums of floats depend on their order, which the engines do not fix.
    return rows.sort_values(list(rows.columns))


def _years_used(settings: Fitting, key: Key, held: list[int], extracts: Sequence[int]) -> list[int]:
    unweighted = [year for year, weight in (settings.weights or {}).items() if not weight]
    left_out = {*(settings.leave_out or ()), *unweighted}
    if key[1] == "withdrawal" and settings.years is None and len(extracts) > 1:
        left_out.add(max(extracts))
    return [year for year in held if year in (settings.years or held) and year not in left_out]


def _graduate_series(
    study: Study,
    rows: pd.DataFrame,
    settings: Fitting,
    method: Method,
    years: list[int],
    shares: Mapping[int, float],
) -> _Outcome:
    scaled = any(shares.get(year, 1) < 1 for year in years)
    row = {"method": method.label, "years": in_words(years), "late_reports": scaled}
    weights = settings.weights or {}
    outcome = _Outcome({**row, "events": 0, "exposure": 0.0, "verdict": "refused"})
    try:
        if rows.empty:
            raise CannotFitError("There is no exposure.")
        whole = Experience.from_frame(rows, centre=CENTRE_OF_AGE_BASIS[study.age_basis])
        by_year = outcome.frames[spec.CRUDE_RATES.name] = _crude(whole, "year")
        chosen = whole.rows["year"].isin(years) & whole.rows["age"].between(
            *settings.ages or (0, 999)
        )
        if not chosen.any():
            raise CannotFitError("There is no exposure in the years and ages chosen.")
        used = replace(whole, rows=whole.rows[chosen]).as_reported(shares)
        used = used.weighted(weights) if weights else used
        pooled = outcome.frames[spec.POOLED_RATES.name] = _crude(used)
        outcome.row |= {"first_age": pooled["age"].min(), "last_age": pooled["age"].max()}
        outcome.row |= {name: pooled[name].sum() for name in ("events", "exposure")}
        least = _MIN_EVENTS if settings.min_events is None else settings.min_events
        if pooled["events"].sum() < least and not isinstance(method, graduation.Credibility):
            raise CannotFitError(
                f"There are fewer than {least} exits. To graduate so few, set "
                '`method = "credibility"` and a standard `table`, or lower `min_events`.'
            )
        fit = graduation.graduate(used, method)
    except CannotFitError as refusal:
        outcome.row["remarks"] = str(refusal)
        return outcome
    outcome.rates = fit.rates
    outcome.row |= fit.summary() | {"remarks": " ".join([*fit.remarks, *_break_advice(fit)])}
    outcome.frames |= {
        spec.GRADUATED_RATES.name: fit.to_frame(),
        spec.GRADUATION_TESTS.name: fit.tests().to_frame(),
        spec.GRADUATION_PARAMETERS.name: fit.parameters,
        spec.AE_BY_YEAR.name: _ae_by_year(by_year, fit.rates, years, shares, weights),
    }
    return outcome


def _pool(
    outcome: _Outcome,
    study: Study,
    key: Key,
    late: LateReports | None,
    periods: Mapping[int, Period],
) -> None:
    """Add what depends on each year's part in the fit: the date, and the error of late shares."""
    if (rates := outcome.rates) is None:
        return
    years = outcome.frames[spec.AE_BY_YEAR.name]
    parts = dict(
        zip(map(int, years["year"]), years["year_weight"] * years["expected"], strict=True)
    )
    outcome.row["applies_at"], year = mean_date(study, parts, periods)
    outcome.rates = replace(rates, source=f"{rates.source} of {_name(key)}")
    if not study.as_in_0_1:
        assert rates.log_covariance is not None
        covariance = rates.log_covariance + (late.level_variance(parts) if late else 0)
        outcome.rates = replace(outcome.rates, log_covariance=covariance, year=year)


def _crude(experience: Experience, *by: str) -> pd.DataFrame:
    return graduation.crude_rates(experience, *by).rename(columns={"central_exposure": "exposure"})


def _ae_by_year(
    cells: pd.DataFrame,
    rates: Rates,
    used: list[int],
    shares: Mapping[int, float],
    weights: Mapping[int, float],
) -> pd.DataFrame:
    cells = cells[cells["age"].isin(rates.ages)]
    years, place = np.unique(cells["year"], return_inverse=True)
    m = rates.m[cells["age"].to_numpy() - rates.ages[0]]
    actual, complete = (
        np.bincount(place, amount).astype(float)
        for amount in (cells["events"], cells["exposure"] * m)
    )
    share = np.array([shares.get(year, 1.0) for year in years])
    return pd.DataFrame(
        {
            "year": years,
            "used": np.isin(years, used),
            "year_weight": [weights.get(year, 1.0) * (year in used) for year in years],
            "share_known": share,
            "actual": actual,
            "expected": complete * share,
            **ratios(actual, complete * share),
            "ae_unadjusted": actual / complete,
        }
    )


def _late_reports(
    study: Study, delays: pd.DataFrame, extracts: Sequence[int]
) -> dict[str, LateReports]:
    if study.extracts.covers or not extracts:
        return {}
    return {
        str(decrement): LateReports.from_delays(rows, extracts)
        for decrement, rows in delays.groupby("decrement", observed=True)
    }


def _shares_known(
    study: Study, late: Mapping[str, LateReports]
) -> tuple[dict[str, dict[int, float]], list[str]]:
    """The share known of each decrement's years, and warnings for the decrements that use it."""
    wanted = {key[1] for key in SERIES if study.graduation.of(*key).late_reports is not False}
    known, warnings = {}, []
    for decrement, reports in late.items():
        try:
            known[decrement] = reports.known
        except CannotFitError as refusal:
            if decrement in wanted:
                warnings.append(f"Late reports of {decrement} are not allowed for. {refusal}")
            continue
        if decrement in wanted and not reports.settled:
            warnings.append(
                f"Reports of {decrement} were still arriving at the longest lag that the extracts "
                f"show ({1 - reports.shares[-2]:.1%} of them). Any later ones are not allowed for."
            )
    return known, warnings


def _frames(
    outcomes: Mapping[Key, _Outcome], late: Mapping[str, LateReports], known: Mapping[str, object]
) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {table.name: [] for table in spec.TABLES}
    rows = []
    for (state, decrement, sex), outcome in outcomes.items():
        labels = {"state": state, "decrement": decrement, "sex": sex}
        rows.append(labels | outcome.row)
        for name, frame in outcome.frames.items():
            if not frame.empty:
                parts[name].append(frame.assign(**labels))
    ages = dict.fromkeys(("first_age", "last_age", "suggested_break"), "Int64")
    figures = dict.fromkeys(("smoothing", "edf", "dispersion", "deviance", "aic", "bic"), "float64")
    summary = pd.DataFrame(rows, columns=list(spec.GRADUATIONS.columns)).astype(ages | figures)
    for name in ("breaks", "tests_failed"):
        summary[name] = [str(row.get(name, "")) for row in rows]
    parts[spec.GRADUATIONS.name].append(summary)
    for decrement, reports in late.items():
        parts[spec.LATE_TRIANGLE.name].append(reports.to_frame().assign(decrement=decrement))
        if decrement in known:
            shares = pd.DataFrame(enumerate(reports.shares), columns=["lag", "share_known"])
            parts[spec.LATE_SHARES.name].append(shares.assign(decrement=decrement))
    return {
        table.name: table.conform(pd.concat(parts[table.name] or [pd.DataFrame()]))
        for table in spec.TABLES
    }


def _name(key: Key) -> str:
    state, decrement, sex = key
    lives = {"male": "men", "female": "women", "all": "men and women"}[sex]
    return f"{decrement} of {lives}" if state == "all" else f"{decrement} of {state} {lives}"


def _break_advice(fit: Fit) -> Iterator[str]:
    if (age := fit.suggested_break) is not None:
        method = "" if hasattr(fit.method, "breaks") else '`method = "pspline"` and '
        yield (
            f"The rates jump at age {age}. To allow for it, set {method}`breaks = "
            f"{sorted([*fit.curve.breaks, age])}` in a [[graduation.series]] entry for this series."
        )


def _absent_years(study: Study, exposure: pd.DataFrame) -> Iterator[str]:
    entries = (study.graduation, *study.graduation.series)
    lists = [years for e in entries for years in (e.years, e.leave_out, e.weights) if years]
    named = {year for years in lists for year in years}
    if absent := named - set(exposure["year"]):
        yield f"[graduation] names years that have no exposure: {in_words(absent)}."


def _warnings(outcomes: Mapping[Key, _Outcome]) -> Iterator[str]:
    """Each thing to say once, with the series that it is about."""
    about: dict[tuple[str, str], list[str]] = {}
    # A state that the extracts do not have at all is no news.
    anything = any(outcome.frames for outcome in outcomes.values())
    for key, outcome in outcomes.items():
        remarks = str(outcome.row["remarks"])
        if not outcome.rates:
            if outcome.frames or not anything:
                about.setdefault(("Not graduated", remarks), []).append(_name(key))
            continue
        if remarks:
            about.setdefault(("Graduation", remarks), []).append(_name(key))
        if outcome.row["verdict"] == "failed":
            advice = "See graduation_tests.csv, and try another method or a break."
            about.setdefault(("Tests failed", advice), []).append(_name(key))
    for (heading, text), names in about.items():
        yield f"{heading}: {'; '.join(names)}. {text}"
