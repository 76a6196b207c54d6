"""The data rules, the figures that they judge, and the gate."""
