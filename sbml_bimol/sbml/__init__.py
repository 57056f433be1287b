"""Reading SBML and writing a plan into it. The only importer of libsbml."""
