"""Queries to the supplier, and the corrections that come back: `ask`, `read`, `rounds`, `apply`."""
