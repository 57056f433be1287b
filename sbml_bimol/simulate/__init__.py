"""Engines: SSA, master equation, ODE, Tellurium and COPASI."""
