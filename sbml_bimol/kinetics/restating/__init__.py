"""The algebra that finds the reactions in rate rules, and the species that an author left out by conservation."""
