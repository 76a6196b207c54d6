"""One module for each step of a run, named as the step is.

Each has a function `step`, which reads, calls pure code, writes, and returns one of `results`.
`context` is what a step is given. `names` groups the steps into the stages that users name.
"""
