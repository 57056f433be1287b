"""This package searches for the cheapest conversion that meets a tolerance."""
