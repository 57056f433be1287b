"""One function for each command on a single model, the tuner and the libSBML plugin."""
