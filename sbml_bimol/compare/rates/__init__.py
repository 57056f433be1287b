"""The rate check, which compares the rates of two models at the original's states."""
