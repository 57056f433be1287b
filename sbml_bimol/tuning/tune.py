"""`convert --tolerance`: a search, a check of its result, and what that result is good for."""

import math
import time
from dataclasses import replace

from sbml_bimol.compare.judging.validator import validate_models
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.conversion.results import Conversion, Tuning
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.explore.scenarios import Origin
from sbml_bimol.kinetics.differences import difference_laws
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each, ids_of, with_more_diagnostics
from sbml_bimol.options.catalogue import for_validation
from sbml_bimol.progress import Progress
from sbml_bimol.reduce.accuracy import ACCURATE, rate_errors, scaled
from sbml_bimol.sbml.read.document import open_model
from sbml_bimol.tuning.search import Search
from sbml_bimol.tuning.trials import SEARCH_SHARE, Trial, Trials
from sbml_bimol.wording import listed, percent

_COARSE = 5  # Times the tolerance.


def _check(trials: Trials, trial: Trial) -> Tuning:
    """Validate the chosen file from scratch, with seeds that the search has not seen."""
    options, tolerance, converted = trials.options, trials.tolerance, open_model(trial.conversion.sbml)
    trials.progress("checking the result", SEARCH_SHARE)
    left = max(trials.began + options["budget"] - time.monotonic(), (1 - SEARCH_SHARE) * options["budget"])
    settings = for_validation(options, seed=trials.engines.reference.seed + 1, budget=left)
    try:
        with stage("checking the chosen conversion"):
            result = validate_models(trials.converter.model, converted, settings)
    except UnsupportedError as error:
        return Tuning(tolerance, Verdict.INCONCLUSIVE, None, trials.method, None, len(trials.made), error.cause)
    doubt = None
    if result.verdict == Verdict.PASS and trial.error > 1:
        if trials.odes_count and (gap := trials.ode_gap(converted, trials.engines)) > tolerance:
            doubt = f"But the ODE trajectories differ by {gap:.3g} of a peak."
        elif (asked := trials.error_as_asked(trials.plan(trial.shape, trial.chance, trial.share)[0])) > 1:
            doubt = f"But over the range that was asked for, a rate can be off by {percent(asked * tolerance)}."
    verdict, note = (Verdict.INCONCLUSIVE, f"{result.summary} {doubt}") if doubt else (result.verdict, result.summary)
    if trials.engines.reference.gave_up_size:
        note += f" That is because {result.method_reason}."
    span = f"up to t = {result.t_end:g}" if result.t_end else "at stationarity"
    tuned_for = f"the file's initial state and parameters, {span}"
    origins = [scenario.origin for scenario in trials.converter.scenarios]
    if others := listed(origin for origin in origins if origin in (Origin.SEDML, Origin.RANGE)):
        tuned_for += f", and for the rates under {others}"
    return Tuning(
        tolerance, verdict, result.distance, result.method, result.event_ratio, len(trials.made), note, tuned_for
    )


def _coarse_elsewhere(trials: Trials, trial: Trial) -> list[Diagnostic]:
    """Warn of the rate that is furthest off at another attractor, or else at twice the sizes that were tuned for."""
    converter, plan = trials.converter, trials.plan(trial.shape, trial.chance, trial.share)[0]
    working, tuned, families = converter.working, converter.measured.scales, plan.structure.families
    place, sizes = "at twice the amounts and rate constants", scaled(tuned, families, [2.0] * len(families))
    whole = converter.measure(working.own, working.asked, working.elsewhere).scales
    if higher := listed(name for name, amount in whole.amounts.items() if amount > 2 * tuned.amounts[name]):
        place, sizes = f"at another attractor, with more {higher}", whole
    label, error = max(rate_errors(plan, sizes).items(), key=lambda item: item[1])
    if not error > max(ACCURATE, min(_COARSE * trials.tolerance, 0.1)):
        return []
    message = (
        f"The result is coarse outside what it was tuned for: {place}, the rate of {label} can be off by "
        f"{percent(error)}. --range ID=VALUE tunes it for more."
    )
    return diagnose_each(Code.COARSE_OUTSIDE_TUNING, message, ids_of([label]))


def tune(converter: Converter, tolerance: float, progress: Progress) -> Conversion:
    noisier = bool(difference_laws(converter.model.network, converter.channels))
    if not converter.has_epsilon and not noisier:
        note = "No chain is needed, so the result is exact."
        return replace(converter.convert(), tuning=Tuning(tolerance, Verdict.PASS, 0.0, "none", 1.0, 0, note))
    trials = Trials(converter, tolerance, progress)
    # No search takes away the noise that a difference adds, so a very fine conversion is tried first.
    trial = trials.make(converter.shape, tolerance / 100, tolerance / 100) if noisier else None
    if trial is None or (converter.has_epsilon and not 1 < trial.error < math.inf):
        with stage("searching"):
            trial = Search(trials).run()
    log(f"the search chose {trial}")
    tuning, found = _check(trials, trial), trial.conversion
    if converter.chained:
        found = with_more_diagnostics(found, _coarse_elsewhere(trials, trial))
    return replace(found, tuning=tuning, event_ratio=tuning.event_ratio or found.event_ratio)
