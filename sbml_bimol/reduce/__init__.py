"""This package plans the bimolecular steps that replace a reaction, and chooses their coefficients.

A mass-action reaction of higher order becomes a chain of complexes (docs/explanation/chains.md). A term of a rational
law becomes a route of tokens (docs/explanation/tokens.md). Nothing here reads or writes SBML or files.
"""
