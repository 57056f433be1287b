"""This package works out what kind of rate law each reaction has, and what a conversion can do with it.

`recognise` reads a law as mass action, and `terms` reads it as a sum of rational terms. Both multiply the law out with
`algebra`. From their results, `survey` and `elementary` decide the treatment of each reaction. Nothing here imports
libsbml.
"""
