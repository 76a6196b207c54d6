"""From exits and exposures to graduated rates, with bands and tests. It needs no Spark.

fit = graduate(experience.select(sex="male", years=range(1390, 1393)))
fit.rates, fit.to_frame(), fit.tests()

`scipy.optimize` is slow to load and the default method does without it, so it is imported late.
"""

from lifetally.graduation.adaptive import Adaptive
from lifetally.graduation.ae import actual_to_expected
from lifetally.graduation.battery import Battery, assess
from lifetally.graduation.comparison import compare
from lifetally.graduation.crude import crude_rates
from lifetally.graduation.experience import Experience
from lifetally.graduation.fit import Fit, graduate
from lifetally.graduation.late import LateReports
from lifetally.graduation.laws import (
    Gompertz,
    GompertzMakeham,
    GompertzPieces,
    HeligmanPollard,
    Kannisto,
    Makeham,
    Weibull,
)
from lifetally.graduation.local import Kernel, MovingAverage
from lifetally.graduation.method import Method
from lifetally.graduation.penalised import PSpline, WhittakerHenderson
from lifetally.graduation.relational import Brass, Credibility, Linear, Multiplier
from lifetally.graduation.results import CannotFitError
from lifetally.graduation.standard import Standard
from lifetally.graduation.surface import Surface, graduate_surface

__all__ = [
    "Adaptive",
    "Battery",
    "Brass",
    "CannotFitError",
    "Credibility",
    "Experience",
    "Fit",
    "Gompertz",
    "GompertzMakeham",
    "GompertzPieces",
    "HeligmanPollard",
    "Kannisto",
    "Kernel",
    "LateReports",
    "Linear",
    "Makeham",
    "Method",
    "MovingAverage",
    "Multiplier",
    "PSpline",
    "Standard",
    "Surface",
    "Weibull",
    "WhittakerHenderson",
    "actual_to_expected",
    "assess",
    "compare",
    "crude_rates",
    "graduate",
    "graduate_surface",
]
