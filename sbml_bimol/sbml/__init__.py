"""Reading SBML, recognising mass action and writing a plan. The only importer of libsbml."""
