"""The numba code that all networks share: the driver, the events, and the dependency-graph kernel."""
