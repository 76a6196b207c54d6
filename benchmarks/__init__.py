"""How fast and how large: lifetally beside its peers. Run `python -m benchmarks --help`."""
