"""Opens SBML documents, and reads them into the plain data of `network`."""
