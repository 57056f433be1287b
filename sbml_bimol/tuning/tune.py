"""`convert --tolerance` searches for a conversion, checks it, and says what it is good for."""

import math
from dataclasses import replace

from sbml_bimol.compare.judging.summary import describe_ode_gap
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
from sbml_bimol.reduce.chains.error_bounds import RATE_TOLERANCE, rate_errors, scaled_sizes
from sbml_bimol.sbml.read.document import Model, open_model
from sbml_bimol.tuning.search import find_cheapest
from sbml_bimol.tuning.trials import SEARCH_BUDGET_SHARE, Trial, Trials, ode_gap
from sbml_bimol.wording import format_list, format_percent

# A model whose conversion adds noise is first tried with a chance and a share this many times below the tolerance. It
# is a rule of thumb, meant to leave only the error that comes from that noise.
_FINE_DIVISOR = 100
# The result is also judged at this many times the peaks that it was tuned for. The warning's words say "twice".
_LARGER_PEAKS = 2.0
# It counts as coarse there if a rate is off by this many times the tolerance, and by more than a stated range allows.
# It is a rule of thumb, which keeps the warning for errors that a user would not expect.
_COARSE_IN_TOLERANCES = 5
# An error above this share counts as coarse at any tolerance. It is a rule of thumb too.
_ALWAYS_COARSE = 0.1


def tune(converter: Converter, tolerance: float, progress: Progress) -> Conversion:
    """Return the cheapest conversion that was found to meet a tolerance, or else the one that came closest.

    Its `tuning` has the verdict of the final check, which says which of the two it is. An exact conversion passes
    without a search or a check.
    """
    planner = converter.planner
    adds_noise = bool(difference_laws(planner.model.network, planner.channels)) and not converter.reacting_rules
    if not planner.has_epsilon and not adds_noise:
        exact = Tuning(
            tolerance=tolerance,
            verdict=Verdict.PASS,
            error=0.0,
            method="none",
            event_ratio=1.0,
            trials=0,
            note="No chain is needed, so the result is exact.",
        )
        return replace(converter.convert(), tuning=exact)
    trials = Trials(converter, tolerance, progress)
    trial = _choose_trial(trials, adds_noise=adds_noise)
    log(f"the search chose {trial}")
    tuning = _final_check(trials, trial)
    conversion = trial.conversion
    if planner.chained:
        conversion = with_more_diagnostics(conversion, _warn_if_coarse_elsewhere(trials, trial))
    if tuning.event_ratio:  # What the check has measured takes the place of the converter's estimate.
        horizon = trials.selector.reference.t_end or math.inf
        conversion = replace(conversion, event_ratio=tuning.event_ratio, firing_horizon=horizon)
    return replace(conversion, tuning=tuning)


def _choose_trial(trials: Trials, *, adds_noise: bool) -> Trial:
    """Return the trial that a search chooses, or a very fine one if no search could help.

    `adds_noise` says that a law is a difference, whose conversion adds noise that no ε takes away.
    """
    if adds_noise:
        fine = trials.tolerance / _FINE_DIVISOR
        trial = trials.make(trials.planner.shape, chance=fine, share=fine)
        was_measured_to_fail = 1 < trial.error < math.inf
        if was_measured_to_fail or not trials.planner.has_epsilon:
            return trial
    with stage("searching"):
        return find_cheapest(trials)


def _final_check(trials: Trials, trial: Trial) -> Tuning:
    """Validate the chosen file from scratch, with seeds that the search has not seen, and return how that ended.

    A pass becomes inconclusive if the trial misses a demand that only the search makes.
    """
    converted = open_model(trial.conversion.sbml)
    trials.progress("checking the result", SEARCH_BUDGET_SHARE)
    budget = trials.options["budget"]
    time_left = max(budget - trials.seconds_used, (1 - SEARCH_BUDGET_SHARE) * budget)
    settings = for_validation(trials.options, seed=trials.selector.reference.seed + 1, budget=time_left)
    try:
        with stage("checking the chosen conversion"):
            validation = validate_models(trials.planner.restatement.original, converted, settings)
    except UnsupportedError as error:
        return Tuning(
            tolerance=trials.tolerance,
            verdict=Verdict.INCONCLUSIVE,
            error=None,
            method=trials.method,
            event_ratio=None,
            trials=len(trials.made),
            note=error.cause,
        )
    verdict = validation.verdict
    note = validation.summary
    if verdict == Verdict.PASS and trial.error > 1:
        doubt = _doubt_about_pass(trials, trial, converted, validation.summary)
        if doubt:
            verdict = Verdict.INCONCLUSIVE
            note += f" {doubt}"
    if trials.selector.reference.gave_up_size or trials.selector.reference.is_an_ode:
        note += f" That is because {validation.method_reason}."
    return Tuning(
        tolerance=trials.tolerance,
        verdict=verdict,
        error=validation.distance,
        method=validation.method,
        event_ratio=validation.event_ratio,
        trials=len(trials.made),
        note=note,
        tuned_for=_describe_tuned_conditions(trials, validation.t_end),
    )


def _doubt_about_pass(trials: Trials, trial: Trial, converted: Model, summary: str) -> str | None:
    """Return sentences on a demand of the search that a trial misses, and that a validation does not make, or None.

    They follow the `summary` of that validation, and do not repeat it.
    """
    if trials.ode_must_also_pass:
        gap = ode_gap(trials.selector, converted)
        if gap > trials.tolerance:
            said = describe_ode_gap(gap) in summary
            return "But the ODEs must meet the tolerance too." + ("" if said else f" {describe_ode_gap(gap)}")
    error = trials.error_in_other_scenarios(trials.plan_of(trial))
    if error > 1:
        return (
            f"But over the range that was asked for, a rate can be off by {format_percent(error * trials.tolerance)}."
        )
    return None


def _describe_tuned_conditions(trials: Trials, t_end: float | None) -> str:
    """Return the words for the states, parameters and times at which the tolerance was asked of the result."""
    span = f"up to t = {t_end:g}" if t_end else "at stationarity"
    description = f"the file's initial state and parameters, {span}"
    origins = [scenario.origin for scenario in trials.planner.scenarios]
    other_origins = format_list(origin for origin in origins if origin in (Origin.SEDML, Origin.RANGE))
    if other_origins:
        description += f", and for the rates under {other_origins}"
    return description


def _warn_if_coarse_elsewhere(trials: Trials, trial: Trial) -> list[Diagnostic]:
    """Warn of the worst rate, if it is coarse at another attractor, or else at twice the peaks that were tuned for.

    The model must have chains.
    """
    plan = trials.plan_of(trial)
    tuned = trials.planner.fitted_scales.scales
    everywhere = trials.planner.fit_scales_to_peaks(with_other_attractors=True).scales
    more_abundant = format_list(
        name for name, amount in everywhere.amounts.items() if amount > _LARGER_PEAKS * tuned.amounts[name]
    )
    if more_abundant:
        place = f"at another attractor, with more {more_abundant}"
        scales = everywhere
    else:
        place = "at twice the amounts and rate constants"
        families = plan.structure.families
        scales = scaled_sizes(tuned, families, [_LARGER_PEAKS] * len(families))
    label, error = max(rate_errors(plan, scales).items(), key=lambda item: item[1])
    if not error > max(RATE_TOLERANCE, min(_COARSE_IN_TOLERANCES * trials.tolerance, _ALWAYS_COARSE)):
        return []
    message = (
        f"The result is coarse outside what it was tuned for: {place}, the rate of {label} can be off by "
        f"{format_percent(error)}. --range ID=VALUE tunes it for more."
    )
    return diagnose_each(Code.COARSE_OUTSIDE_TUNING, message, ids_of([label]))
