"""This package converts one model: it fits a plan to the original, writes it, and tries the result."""
