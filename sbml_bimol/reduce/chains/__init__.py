"""This package plans the chains of complexes that replace reactions of higher order."""
