"""The methods that compare two models, and the choice among them."""
