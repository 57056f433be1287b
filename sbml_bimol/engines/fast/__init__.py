"""Short-lived species, such as complexes, and the model that is left when they are taken out."""
