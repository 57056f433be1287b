"""What a rate law is: polynomials, mass action, its order, and the findings on a model. No libsbml."""
