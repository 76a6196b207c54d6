"""Any file that a user gives, however it was saved, as cells.

A file holds `sources`. A source has a `dialect`. Its text is cut into `blocks` and split into
`cells`, which `values`, `dates` and `numerals` read. Import each module directly.
"""
