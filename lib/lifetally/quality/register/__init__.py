"""Whether a register's deaths and exposure belong together. See docs/methods/soundness.md.

All of it works on the tally, on the driver. `policy` says which spells count, `basis` what the
death rates are made of, and `lives`, `months`, `rates` and `oldest` look for its faults.
"""
