"""This package knows what each outside tool needs of a model, and what it would misread."""
