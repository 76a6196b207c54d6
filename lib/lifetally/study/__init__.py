"""The study file."""

from lifetally.study.loading import load_study, salvage_study
from lifetally.study.model import Study
from lifetally.terms import AgeBasis

__all__ = ["AgeBasis", "Study", "load_study", "salvage_study"]
