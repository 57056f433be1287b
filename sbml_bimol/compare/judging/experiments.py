"""Says what the SED-ML of an archive does with a model that its validation did not compare."""

from dataclasses import replace

from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.explore.sedml_coverage import sedml_coverage
from sbml_bimol.network.diagnostics import with_more_diagnostics
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_list


def with_uncovered_experiments(result: Validation, original: Model) -> Validation:
    """Return a result with the warnings about the original's SED-ML, unless nothing was done to the model.

    A pass also says in its summary what it leaves out, as a suite shows no more than that in a terminal or in Markdown.
    """
    if result.verdict == Verdict.SKIPPED:
        return result
    experiments, warnings = sedml_coverage(original)
    result = with_more_diagnostics(result, warnings)
    if result.verdict != Verdict.PASS:
        return result
    sentences = [result.summary]
    changed = [name for experiment in experiments for point in experiment.points for name in point]
    if changed:
        sentences.append(f"The SED-ML also sets other values of {format_list(changed)}; only the file's were compared.")
    start_times = [f"{experiment.start_time:g}" for experiment in experiments if experiment.start_time]
    if start_times:
        sentences.append(f"The SED-ML starts at t = {format_list(start_times)}; the comparison starts at 0.")
    if result.t_end and any(experiment.duration and experiment.duration > result.t_end for experiment in experiments):
        sentences.append("The SED-ML also runs it for longer.")
    if any(experiment.is_steady_state for experiment in original.source.experiments):
        sentences.append("The SED-ML also solves for a steady state, which was not done here.")
    if warnings:
        sentences.append("A part of the SED-ML could not be followed, and this pass does not cover it.")
    return replace(result, summary=" ".join(sentences))
