"""From reactions and scales to a plan of complexes and steps. No SBML, no I/O."""
