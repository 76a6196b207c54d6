"""What a pension fund owes, and its members and payments year by year."""

from lifetally.valuation.basis import Basis, Leaving
from lifetally.valuation.liability import liabilities
from lifetally.valuation.members import Members
from lifetally.valuation.projection import project
from lifetally.valuation.scheme import Economy, Scheme

__all__ = ["Basis", "Economy", "Leaving", "Members", "Scheme", "liabilities", "project"]
