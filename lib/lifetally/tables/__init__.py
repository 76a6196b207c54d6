"""Life tables of every kind: period, abridged, cohort, service and standard."""

from lifetally.tables.abridged import AbridgedTable, abridge
from lifetally.tables.careers import moves_between_states
from lifetally.tables.cases import case_closures
from lifetally.tables.closure import Blend, CoaleKisker, DenuitGoderniaux, Kannisto
from lifetally.tables.cohort import extinct_cohort
from lifetally.tables.comparison import compare
from lifetally.tables.expansion import expand
from lifetally.tables.improvement import Improvement, project_cohort
from lifetally.tables.laws import fit_law
from lifetally.tables.life import LifeTable
from lifetally.tables.service import ServiceTable
from lifetally.tables.standard import search_tables, standard_table
from lifetally.tables.states import StateTable
from lifetally.tables.xtbml import to_xtbml

__all__ = [
    "AbridgedTable",
    "Blend",
    "CoaleKisker",
    "DenuitGoderniaux",
    "Improvement",
    "Kannisto",
    "LifeTable",
    "ServiceTable",
    "StateTable",
    "abridge",
    "case_closures",
    "compare",
    "expand",
    "extinct_cohort",
    "fit_law",
    "moves_between_states",
    "project_cohort",
    "search_tables",
    "standard_table",
    "to_xtbml",
]
