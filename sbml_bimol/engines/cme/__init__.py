"""The chemical master equation."""
