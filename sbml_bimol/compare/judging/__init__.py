"""This package turns the evidence of a comparison into a verdict, with its grounds and advice."""
