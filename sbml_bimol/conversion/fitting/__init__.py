"""This package derives, from the exploration of the original, the sizes that chains and tokens are fitted to."""
