"""This package solves a model's ODEs, mostly in libRoadRunner, and approximates the noise around the solution."""
