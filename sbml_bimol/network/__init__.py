"""Models as plain data: expressions, species, reactions and their values."""
