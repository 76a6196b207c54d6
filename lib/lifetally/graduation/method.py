"""The one interface of all the methods."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from lifetally.graduation import poisson
from lifetally.graduation.experience import Counts
from lifetally.graduation.results import CannotFitError
from lifetally.rates import Floats


class Parameter(NamedTuple):
    name: str
    estimate: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class Curve:
    """What a method finds: ln m at each age, and its covariance with the dispersion included."""

    log_m: Floats
    covariance: Floats
    edf: float
    dispersion: float
    smoothing: float | None = None
    breaks: Sequence[int] = ()
    parameters: Sequence[Parameter] = ()
    remarks: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A way to graduate. With `overdispersion`, bands widen by the variance beyond Poisson's."""

    name: ClassVar[str]
    overdispersion: bool = True

    @abstractmethod
    def curve(self, counts: Counts) -> Curve:
        """The rates at every age of `counts`, with or without exposure."""

    @property
    def label(self) -> str:
        """The name, with what tells it from another method of its kind."""
        return self.name

    def _dispersion(self, counts: Counts, m: Floats, edf: float) -> float:
        if not self.overdispersion:
            return 1.0
        misfit = poisson.deviance(counts.events, counts.exposure * m)
        return poisson.dispersion(misfit, int(counts.seen.sum()) - edf)

    def need(self, counts: Counts, parameters: int) -> None:
        """Refuse data that cannot determine this many parameters."""
        cure = "Pool more data, or graduate against a standard table with the method `credibility`."
        if (exposed := int(counts.seen.sum())) <= parameters:
            raise CannotFitError(
                f"Too few ages: {self.label} needs exposure at {parameters + 1} ages, "
                f"and found {exposed}. {cure}"
            )
        if (with_exits := int((counts.events > 0).sum())) < parameters:
            raise CannotFitError(
                f"Too few exits: {self.label} needs some at {parameters} or more ages, "
                f"and found {with_exits}. {cure}"
            )

    def _did_not_converge(self) -> CannotFitError:
        return CannotFitError(
            f"The {self.label} fit did not converge. Try a simpler method, or leave out the "
            "ages with very little exposure."
        )
