"""Parses a SED-ML file once, reads its experiments, and edits it to suit a converted model."""
