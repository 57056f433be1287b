"""This package finds the short-lived species of a model, such as complexes and tokens, and eliminates them.

A *round* is the life of one fast molecule, from the reaction that forms it to the one that removes it. A round is
*futile* if it gives back exactly what it took, and *productive* otherwise. All other species are called *slow*.
"""
