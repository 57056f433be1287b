"""This package opens SBML documents, and reads them into the plain data of `network`."""
