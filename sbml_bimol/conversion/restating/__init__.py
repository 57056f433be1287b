"""What `--elementary` does first: it restates a model with reactions for its rate rules, and with its complements.

The restated model has the ODE of the original, and is then converted like any other.
"""
