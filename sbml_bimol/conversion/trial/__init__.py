"""This package tries a converted model in ODE solvers at their default settings."""
