"""The chemical master equation.

`solver` is the way in. `projection` grows a box of `states` until it holds the distribution, which `time_stepping`
finds at given times and `long_run` at stationarity.
"""
