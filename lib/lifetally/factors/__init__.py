"""Rates by any column: A/E, relative risks, and tables for a level or an amount. No Spark.

Each function takes the cells of one decrement, with the columns of `exposure_by_factor`.
"""
