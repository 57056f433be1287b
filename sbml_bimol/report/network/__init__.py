"""The network that a conversion made: each original reaction with its own steps, as data, text and diagrams."""
