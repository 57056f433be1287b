"""This package runs models in Tellurium and COPASI, each in a process of its own."""
