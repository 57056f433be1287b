"""This package compares a converted model with its original, bounds the distance between them, and gives a verdict."""
