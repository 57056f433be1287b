"""Reads SBML, and writes a plan into a copy of a model. No other package imports libsbml."""
