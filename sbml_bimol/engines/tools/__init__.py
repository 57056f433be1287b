"""This package runs models in Tellurium, COPASI and Smoldyn, each in a process of its own."""
