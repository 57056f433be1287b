"""The public function `export` lists a model's reactions with plain numbers."""

from typing import Unpack

from sbml_bimol.errors import naming_file_in_errors
from sbml_bimol.log import stage
from sbml_bimol.options.catalogue import ExportOptions, resolve
from sbml_bimol.options.declare import document_options
from sbml_bimol.sbml.read.document import ModelLike, open_input
from sbml_bimol.targets.reaction_list import ReactionList, reaction_list


@document_options()
def export(model: ModelLike, *, entry: str | None = None, **options: Unpack[ExportOptions]) -> ReactionList:
    """List the reactions of a bimolecular model with plain numbers.

    Args:
        model: A path, SBML or Antimony as text or bytes, a libSBML document or model, a RoadRunner, or a `Conversion`.
        entry: The path of the model to use, in an archive of several.

    Returns:
        A `ReactionList`, whose `text` is what DNA compilers such as Nuskell read.

    Raises:
        InputError: The model cannot be read, or such a list would misstate it.

    Example:
        >>> export("r: 2 A => B; 0.5*A^2; A = 3; B = 0").text.splitlines()[1]
        '2 A -> B [k = 0.5]'
    """
    basis = resolve(ExportOptions, options)["basis"]
    opened = open_input(model, entry)
    with naming_file_in_errors(opened.name), stage("listing the reactions"):
        return reaction_list(opened, basis)
