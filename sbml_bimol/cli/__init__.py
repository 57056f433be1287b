"""The command line, which turns arguments into calls of the public functions, and prints the results."""
