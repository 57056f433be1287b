"""Reads the experiments of a SED-ML file, and edits them to suit a converted model."""
