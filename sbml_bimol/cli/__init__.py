"""This package is the command line. It turns arguments into calls of the public functions, and prints the results."""
