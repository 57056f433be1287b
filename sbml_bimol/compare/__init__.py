"""Distances, bounds and verdicts."""
