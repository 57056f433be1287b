"""Rewrites one feature of SBML at a time in terms of plainer ones, for the tools that would misread it.

Each rewrite takes a `Draft` and the ids that it is to treat, and leaves the model's ODE as it is. `targets` says which
tool gets which rewrites, and in what order.
"""
