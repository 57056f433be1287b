"""A folder for each engine that simulates a model, and beside them what the engines share."""
