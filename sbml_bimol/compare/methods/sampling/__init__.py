"""This package compares two models by exact stochastic runs."""
