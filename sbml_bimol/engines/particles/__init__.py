"""This package sets a bimolecular model up for the particle simulator Smoldyn, and estimates Smoldyn's own bias.

Smoldyn moves every molecule once in each time step, and then lets the molecules react. That differs from the master
equation in two ways. A molecule reacts at most once in a step (`time_step.py`), and molecules that have just reacted
are not spread evenly (`correlations.py`). `settings.py` keeps both small, and `configuration.py` writes the file.
"""
