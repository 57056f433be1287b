"""What the DNA compiler Nuskell cannot take. It reads the reaction list that `reaction_list.py` writes."""

from sbml_bimol.errors import InputError
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.targets.checks import Refusal, Target
from sbml_bimol.targets.reaction_list import reaction_list


def _obstacle_to_listing(model: Model) -> list[str]:
    """Find the reason why the model cannot be written as a reaction list, if there is one."""
    try:
        reaction_list(model, "concentration")
    except InputError as error:
        return [error.cause]
    return []


CHECKS = (
    Refusal(
        name="reaction-list",
        fault="takes nothing but bimolecular mass action in one fixed volume",
        find=_obstacle_to_listing,
    ),
)

TARGET = Target(
    title="Nuskell", checks=CHECKS, freezes=True, makes_stochastic_runs=False, needs_falling_factorials=False
)
