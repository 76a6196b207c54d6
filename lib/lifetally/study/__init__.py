"""The study file."""

from lifetally.study.loading import load_study, salvage_study
from lifetally.study.model import AgeBasis, Study

__all__ = ["AgeBasis", "Study", "load_study", "salvage_study"]
