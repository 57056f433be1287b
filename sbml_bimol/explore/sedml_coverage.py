"""What the SED-ML of a model's archive asks of it, and warnings of all that could not be followed.

The conversion and the validation both ask here, so they agree on the horizon and give the same warnings.
"""

from typing import NamedTuple

from sbml_bimol.explore.late_start import reads_the_time
from sbml_bimol.explore.sedml_settings import ExperimentEvaluator, Settings
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each
from sbml_bimol.network.model import Network
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sedml.experiments import Experiment, Formula
from sbml_bimol.sedml.targets import Quantity
from sbml_bimol.wording import format_list

# A warning names at most this many parts of one file, which keeps it to a few lines.
_MAX_PARTS_SHOWN = 8


class FollowedExperiment(NamedTuple):
    """An experiment, as far as it could be followed.

    Attributes:
        duration: How long it runs, or None if it has no known end.
        start_time: The time at which it starts. It is zero for a model that does not read the time.
        points: The values that differ from the file's, at representative points of its scans.
    """

    duration: float | None
    start_time: float
    points: list[Settings]


class SedmlCoverage(NamedTuple):
    """The experiments on a model, and the warnings of what they leave out."""

    experiments: list[FollowedExperiment]
    diagnostics: list[Diagnostic]


def sedml_horizon(model: Model) -> float | None:
    """Return how long a run from time zero must be to cover the experiments on a model, or None if none has an end.

    That is the longest duration. A model that reads the time must also get to the latest time of any experiment.
    """
    horizon = model.source.horizon
    if horizon is None:
        return None
    latest = max(experiment.end_time for experiment in model.source.experiments)
    return latest if latest > horizon and reads_the_time(model.network) else horizon


def sedml_coverage(model: Model) -> SedmlCoverage:
    """Follow the experiments on a model. The result is kept in `model.derived`."""
    if sedml_coverage not in model.derived:
        model.derived[sedml_coverage] = _follow_experiments(model)
    coverage: SedmlCoverage = model.derived[sedml_coverage]
    return coverage


def _follow_experiments(model: Model) -> SedmlCoverage:
    """Work out the values of each experiment on a model, and the warnings."""
    evaluator = ExperimentEvaluator(model)
    followed = []
    phrases_by_entry: dict[str, list[str]] = {}
    for experiment in model.source.experiments:
        points = evaluator.settings(experiment)
        start_time = experiment.start_time if experiment.start_time and reads_the_time(model.network) else 0.0
        changed = [{name: value for name, value in point.items() if value != model.values(name)} for point in points]
        followed.append(FollowedExperiment(duration=experiment.duration, start_time=start_time, points=changed))
        phrases_by_entry.setdefault(experiment.entry, []).extend(_parts_not_understood(experiment, model.network))
    warnings = _warn_of_unfollowed_changes(model.network, list(evaluator.unfollowed_targets))
    for entry, phrases in phrases_by_entry.items():
        if phrases:
            message = (
                f"Neither the range nor a verdict covers what was not understood in {entry}: "
                f"{format_list(phrases, _MAX_PARTS_SHOWN)}."
            )
            warnings.append(diagnose(Code.SEDML_NOT_UNDERSTOOD, message, entry))
    return SedmlCoverage(experiments=followed, diagnostics=warnings)


def _parts_not_understood(experiment: Experiment, network: Network) -> list[str]:
    """Return a phrase for each part of an experiment that was not understood, be it in the file or in this model."""
    phrases = list(experiment.not_understood)
    # A steady state does not depend on the run before it, unless a change touches what that run has moved.
    if experiment.changed_midway_by and (experiment.duration is not None or _touches_the_state(experiment, network)):
        phrases.append(
            f"the state that the task {experiment.changed_midway_by!r} carries over a change without a reset"
        )
    if experiment.clock_set_back_by and reads_the_time(network):
        phrases.append(f"the clock that the task {experiment.clock_set_back_by!r} sets back without a reset")
    for target in experiment.outputs:
        name = target.id_in(network)
        if name is None:
            phrases.append(f"the output {target.label} (no such element in the model)")
        elif target.quantity is Quantity.RATE and name not in network.reactions:
            phrases.append(f"the output of the rate of {name}")
    return phrases


def _touches_the_state(experiment: Experiment, network: Network) -> bool:
    """Return whether a change of an experiment's scans sets or reads something that varies in a run."""
    targets = []
    for change in (change for scan in experiment.scans for change in scan.changes):
        targets.append(change.target)
        if isinstance(change.value, Formula):
            targets += [reading.target for reading in change.value.readings.values()]
    return any(target.id_in(network) in network.varying for target in targets)


def _warn_of_unfollowed_changes(network: Network, targets: list[str]) -> list[Diagnostic]:
    """Return a warning for each target of the SED-ML's changes that no scenario follows."""
    message = (
        f"The SED-ML changes {format_list(targets)} in a way that could not be followed, so the new steps are "
        "not fitted to that. --range adds it."
    )
    # A change of the XML itself, or of an id that the model lacks, concerns no element of the model.
    elements = [target if network.declares(target) else None for target in targets]
    return diagnose_each(Code.SEDML_CHANGE_NOT_FOLLOWED, message, elements)
