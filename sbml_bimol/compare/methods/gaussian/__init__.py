"""This package compares two models by the Gaussian marginals of the linear noise approximation."""
