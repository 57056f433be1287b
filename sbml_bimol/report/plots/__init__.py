"""Plots of results. They are drawn without pyplot, so that a user's own figures and backend are left alone.

A panel is one of matplotlib's `Axes`. Sizes of figures are in inches. Like the limits in these modules, they were
chosen by eye.
"""
