"""The options of `lifetally graduate`, read into the library's objects."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lifetally.errors import InputError, refuse
from lifetally.files.spelling import clean
from lifetally.graduation import Method, Standard
from lifetally.graduation.arguments import check_number
from lifetally.graduation.catalogue import default_for, method_named, settings_of


@dataclass(frozen=True)
class Request:
    """All that was asked, apart from the data. Options that contradict each other are refused."""

    show: str
    methods: Sequence[Method]
    methods_chosen: bool
    standard: Standard | None
    extend_to: Sequence[int]
    hold_out: Sequence[int]
    weights: Mapping[int, float]
    crude: str | None
    band: int | None
    pool: bool
    level: float
    chart: bool

    def __post_init__(self) -> None:
        check_number("--level", self.level, 0.5, 0.9999)
        for year, weight in self.weights.items():
            check_number(f"--weight of {year}", weight, 0, 1)
        refuse(
            f"{year} is held out of the fit, so it cannot have a --weight. Remove one of the two."
            for year in self.weights
            if year in self.hold_out
        )
        show = self.show
        related = any(hasattr(method, "table") for method in self.methods)
        fits = show not in ("crude", "ae", "comparison", "surface")
        misplaced = {
            "A second --method": (len(self.methods) > 1, show == "comparison"),
            "--hold-out": (self.hold_out, show == "comparison"),
            "--weight": (self.weights, fits or show == "comparison"),
            "--crude": (self.crude, show == "crude"),
            "--band": (self.band is not None, show == "ae"),
            "--chart": (self.chart, fits),
            "--extend": (self.extend_to, fits or show == "surface"),
            "A method or its setting": (self.methods_chosen, show not in ("crude", "ae")),
        }
        problems = [
            f"{option} has no use with --show {show}. Remove it, or change --show."
            for option, (given, of_use) in misplaced.items()
            if given and not of_use
        ]
        if self.standard and not related and show != "ae":
            problems.append(
                "--table has no use here. Add --show ae, or a --method that uses it: "
                "multiplier, linear, brass or credibility."
            )
        if show == "ae" and not self.standard:
            problems.append("--show ae needs a standard table for the expected exits. Add --table.")
        refuse(problems)


def standard(name: str | None) -> Standard | None:
    if name is None:
        return None
    from lifetally.cli.reading import table_as_read

    table = table_as_read(name)
    return Standard(table.ages, table.qx, name)


def methods(
    names: Sequence[str], table: Standard | None, overdispersion: bool, given: Mapping[str, object]
) -> list[Method]:
    """Each method with the settings that it takes. One that none takes is refused."""
    names = [part for name in names for part in re.split(r",(?!\s*\d)", name)]
    names = names or [default_for(given)]
    taken = {key for name in names for key in settings_of(name)}
    built = []
    for name in dict.fromkeys(names):
        own = settings_of(name)
        settings = {key: value for key, value in given.items() if key in own or key not in taken}
        if "table" in own:
            settings["table"] = table
        try:
            built.append(method_named(name, overdispersion=overdispersion, **settings))
        except InputError as error:
            raise InputError(*map(as_options, error.problems)) from None
    return built


def as_options(message: str) -> str:
    """A message of the library, with its settings named as they are typed here."""
    options = {"breaks": "break-at", "extend_to": "extend"}
    settings = "breaks|extend_to|smoothing|dimension|monotone|width|regression|table|level|band"
    return re.sub(f"`({settings})`", lambda found: f"--{options.get(found[1], found[1])}", message)


def rule_or_number(text: str | None) -> str | float | None:
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        return text.lower()


def condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--where is {text!r}. Write it as COLUMN=VALUE.")
    return name, value


def year_and_share(option: str, text: str) -> tuple[int, float]:
    parts = re.fullmatch(r"(\d{1,4}) *= *(\d*\.?\d+) *(%?)", clean(text))
    if not parts:
        raise InputError(f"{option} is {text!r}. Write it as 1393=82% or 1393=0.82.")
    return int(parts[1]), float(parts[2]) / (100 if parts[3] else 1)
