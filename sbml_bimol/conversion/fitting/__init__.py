"""Derives, from the pilot runs of the original, the amounts and coefficients that chains and tokens are fitted to."""
