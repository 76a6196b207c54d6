"""A study's factors and amounts, from a column of a file to a column of the records.

`locating` finds and judges their columns, `cells` and `reading` read them, `summary` gathers their
levels and bands, and `suggestions` finds columns that could serve.
"""
