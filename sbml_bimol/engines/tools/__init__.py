"""Tellurium and COPASI, each in a process of its own."""
