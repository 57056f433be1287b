"""The public function `inspect` says what a conversion would do, without making one."""

from typing import Unpack

from sbml_bimol.conversion.advice import elementary_notes
from sbml_bimol.conversion.restating.restatement import restate
from sbml_bimol.conversion.results import Inspection
from sbml_bimol.errors import naming_file_in_errors
from sbml_bimol.explore.scenarios import list_scenarios
from sbml_bimol.kinetics.elementary import make_survey
from sbml_bimol.log import stage
from sbml_bimol.network.diagnostics import with_diagnostics
from sbml_bimol.options.catalogue import Reach, resolve
from sbml_bimol.options.declare import document_options
from sbml_bimol.sbml.read.document import ModelLike, open_input


@document_options()
def inspect(model: ModelLike, *, entry: str | None = None, **options: Unpack[Reach]) -> Inspection:
    """List each reaction of order three or more, with what `convert` will do to it or why it stays.

    With `elementary`, list each reaction that is not elementary, and each rate rule. A model with rate rules or
    complements is run once, to see that they stay positive.

    Args:
        model: A path, SBML or Antimony as text or bytes, a libSBML document or model, a RoadRunner, or a `Conversion`.
        entry: The path of the model to use, in an archive of several.

    Returns:
        An `Inspection`, whose `reactions` are the findings.

    Raises:
        InputError: The model cannot be read.

    Example:
        >>> (finding,) = inspect("r: 3 A => B; 0.1*A^3; A = 2.5").reactions
        >>> print(finding.id, finding.order, finding.action)
        r 3 chain
    """
    elementary = resolve(Reach, options)["elementary"]
    opened = open_input(model, entry)
    with naming_file_in_errors(opened.name), stage("surveying the reactions"):
        scenarios = list_scenarios(opened, {}, t_end=None, stationary=False)[0] if elementary else []
        restatement = restate(opened, scenarios, elementary=elementary)
        findings = restatement.reported(make_survey(restatement.model.values, elementary).findings())
        hints = [] if elementary else elementary_notes(opened.values, findings)
    result = Inspection(
        model=opened.name,
        reactions=findings,
        warnings=[],
        names=opened.network.labels,
        elementary=elementary,
        inferred=restatement.inferred,
        complements=restatement.complement_texts,
    )
    return with_diagnostics(result, opened.source.diagnostics + hints)
