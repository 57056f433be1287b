"""This package holds models as plain data: expressions, species, reactions and their values."""
