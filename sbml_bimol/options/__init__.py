"""Declares every option once. The functions, the command line, suite files and the plugin follow it."""
