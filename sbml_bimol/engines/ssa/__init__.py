"""The stochastic simulation algorithm."""
