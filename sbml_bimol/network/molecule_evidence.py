"""What a model's units and initial amounts say about whether its amounts are numbers of molecules.

This is all that can be known without a simulation. `explore.molecules` adds what the reactions and a pilot run show.
"""

from enum import IntEnum


class MoleculeEvidence(IntEnum):
    """How strongly a file suggests that its amounts are numbers of molecules. Each level includes those below it."""

    NONE = 0  # Some amount is no whole number.
    POSSIBLE = 1  # The amounts are whole, but a unit, a small volume or former rate rules say that they are no counts.
    LIKELY = 2  # The amounts are whole, and have no unit.
    DECLARED = 3  # The unit is `item`.

    @property
    def are_possible(self) -> bool:
        """Whether the 1 in X*(X-1) can stand for one molecule."""
        return self >= MoleculeEvidence.POSSIBLE

    @property
    def are_likely(self) -> bool:
        """Whether the amounts are taken for molecules unless the reactions show otherwise."""
        return self >= MoleculeEvidence.LIKELY

    @property
    def are_declared(self) -> bool:
        """Whether the model itself says that its amounts are molecules."""
        return self is MoleculeEvidence.DECLARED
