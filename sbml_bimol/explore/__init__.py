"""This package finds out what the original model does. It never sees a plan or a converted model."""
