"""This package compares two models by exact stochastic runs.

Throughout, a `deadline` is a value of `time.monotonic()`, and work is in seconds as an `Allowance` counts them. A look
is one evaluation of the bounds, after a batch of runs. To widen bounds is to move them apart.
"""
