"""A folder for each engine, and beside them what they share."""
