"""This package writes a plan, or a change of spelling, into a copy of a model."""
