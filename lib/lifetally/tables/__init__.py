"""Life tables of every kind: period, abridged, cohort, service and standard."""

from lifetally.tables.closure import Blend, CoaleKisker, DenuitGoderniaux, Kannisto
from lifetally.tables.life import LifeTable
from lifetally.tables.standard import search_tables, standard_table

__all__ = [
    "Blend",
    "CoaleKisker",
    "DenuitGoderniaux",
    "Kannisto",
    "LifeTable",
    "search_tables",
    "standard_table",
]
