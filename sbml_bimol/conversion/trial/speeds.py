"""Try a conversion in the solvers that it is for, and make its steps slower or faster if it fails there."""

from typing import NamedTuple

from sbml_bimol.conversion.advice import stiffness_warnings
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.conversion.trial.run import Outcome, TrialRun
from sbml_bimol.engines.ode.default_run import SolverName, Stop, has_copasi
from sbml_bimol.engines.solver_time import SolverTimeError
from sbml_bimol.errors import InputError
from sbml_bimol.explore.exploration import DEFAULT_HORIZON
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, with_more_diagnostics
from sbml_bimol.reduce.chains.coefficients import fastest_for_solvers

# These factors on the delays of the new steps are tried, in this order, if a solver stops. The default aims at an error
# of 0.1%, so ten times that is the most that can stay within 1%.
_SLOWER_FACTORS = (3.0, 10.0)
# These are tried if there is a gap. They are a rule of thumb: faster steps are stiffer, so the mildest comes first.
_FASTER_FACTORS = (0.3, 0.1, 0.01)
# One gap is clearly smaller than another if they differ by at least this factor. It is a rule of thumb.
_CLEAR_GAP_RATIO = 2

# A result with more species than this is not tried. The number is a rule of thumb.
# COPASI needs minutes for a run with a thousand species, and libRoadRunner needs as long to compile several thousand.
MOST_SPECIES = 600


class _Attempt(NamedTuple):
    """A conversion at one speed, and the outcome of its trial run."""

    conversion: Conversion
    outcome: Outcome

    @property
    def badness(self) -> tuple[bool, bool, bool]:
        """A sort key that is lower for a better attempt. A stop weighs most, then a gap, and then a late stop."""
        outcome = self.outcome
        return bool(outcome.stop), bool(outcome.gap), bool(outcome.late_stop)

    def improves_on(self, best: "_Attempt") -> bool:
        """Return whether this attempt is better than the best so far.

        Where both have a gap, the one that shows only over a longer horizon is better. Over the same horizon the excess
        decides, but only if one is clearly smaller, since a slight gain is not worth other speeds.
        """
        gap, best_gap = self.outcome.gap, best.outcome.gap
        if gap and best_gap:
            if gap.t_end != best_gap.t_end:
                return gap.t_end > best_gap.t_end
            are_alike = best_gap.excess / _CLEAR_GAP_RATIO < gap.excess < _CLEAR_GAP_RATIO * best_gap.excess
            if not are_alike:
                return gap.excess < best_gap.excess
        return self.badness < best.badness


def try_and_adapt_speeds(converter: Converter, result: Conversion) -> Conversion:
    """Give a result its trial run, and return it or a conversion at other speeds that does better.

    The notes and warnings of the returned conversion say what the runs showed. One that has neither new species nor
    inferred reactions is not tried. Nor is one with over `MOST_SPECIES` species, or whose original does not run, and
    these get a warning.
    """
    if not (result.complexes or result.tokens or result.inferred or result.complements):
        return result
    solvers: list[SolverName] = ["libRoadRunner"]
    if converter.options["for_"] == "copasi" and has_copasi():
        solvers.append("COPASI")
    species_count = len(converter.planner.model.network.species) + len(result.complexes) + len(result.tokens)
    if species_count > MOST_SPECIES:
        return _with_untried_warning(
            converter, result, f"its {species_count:,} species would take the solvers too long"
        )
    trial_run = TrialRun(
        converter.model,
        solvers,
        t_end=converter.scenarios[0].t_end,
        span=converter.pilot_horizon if converter.has_epsilon else DEFAULT_HORIZON,
        result_species=species_count,
        reacting_rules=converter.reacting_rules,
    )
    try:
        if not trial_run.is_possible:
            return _with_untried_warning(
                converter, result, "the original does not run at the solver's default settings either"
            )
        first = _attempt(converter, trial_run, result)
    except SolverTimeError as error:
        return _with_untried_warning(converter, result, f"{error.cause} (--budget)")
    if not converter.has_epsilon:
        return with_more_diagnostics(result, _fault_warnings(converter, first.outcome))
    best = _best_attempt(converter, trial_run, first) if _may_adapt(converter) else first
    log(f"speed chosen: that of epsilon {best.conversion.epsilon:g}")
    diagnostics = []
    if best is not first:
        diagnostics.append(_speed_change_note(first, best.conversion))
    diagnostics += _fault_warnings(converter, best.outcome)
    if "COPASI" not in solvers and not best.outcome.stop:
        diagnostics += _copasi_stiffness_warnings(converter, best.conversion)
    return with_more_diagnostics(best.conversion, diagnostics)


def _may_adapt(converter: Converter) -> bool:
    """Return whether other speeds may be tried.

    They may not if the user chose the speeds, or if the steps of an earlier conversion follow the same epsilon.
    """
    options = converter.options
    user_chose = options["epsilon"] or options["tolerance"] or options["scaling"] == "paper" or options["split"] != 1
    return not (user_chose or converter.model.network.marks.epsilon)


def _attempt(converter: Converter, trial_run: TrialRun, result: Conversion) -> _Attempt:
    """Make one trial run of a result."""
    # After a search for a tolerance no gap is looked for, since the search has measured the error.
    same_ode = converter.keeps_the_ode(result) and not converter.options["tolerance"]
    with stage(f"trial run at epsilon {result.epsilon:g}" if result.epsilon else "trial run"):
        outcome = trial_run.outcome(result.sbml, same_ode=same_ode)
    log(f"in the trial run the result {outcome.fault or 'showed no fault'}")
    return _Attempt(result, outcome)


def _delay_factors(outcome: Outcome) -> list[float]:
    """Return the factors on the delays that may mend a fault, in the order in which to try them.

    Slower steps help a solver that stops, and faster ones close a gap in proportion. A solver's failures are erratic,
    though, so the nearest speed on the other side gets a chance too.
    """
    if isinstance(outcome.fault, Stop) and outcome.fault.timed_out:
        return []  # A slow run comes from the number of species, and each further try would take as long.
    if not outcome.gap:
        return [*_SLOWER_FACTORS, _FASTER_FACTORS[0]]
    *milder, fastest = _FASTER_FACTORS
    sufficient = [factor for factor in milder if factor * outcome.gap.excess <= 1]
    return [*sufficient, fastest, _SLOWER_FACTORS[0]]


def _best_attempt(converter: Converter, trial_run: TrialRun, first: _Attempt) -> _Attempt:
    """Try other speeds until one has no fault or the budget ends, and return the best attempt.

    Speeds beyond `--max-rate` are skipped.
    """
    best = first
    for factor in _delay_factors(first.outcome):
        if not best.outcome.fault:
            break
        try:
            attempt = _attempt(converter, trial_run, converter.convert_with_scaled_delays(factor))
        except SolverTimeError:
            break
        except InputError:  # These speeds are beyond --max-rate, or beyond the range of numbers.
            continue
        if attempt.improves_on(best):
            best = attempt
    return best


def _speed_change_note(first: _Attempt, chosen: Conversion) -> Diagnostic:
    """Return the note on why the speeds of the first attempt gave way to those of the chosen conversion."""
    assert chosen.epsilon and first.conversion.epsilon
    change = "slower" if chosen.epsilon > first.conversion.epsilon else "faster"
    split = chosen.settings.get("split", 1.0)
    flags = f"--epsilon {chosen.epsilon:g}"
    if split != 1:
        flags += f" --split {split:g}"
    message = f"At the usual speeds the result {first.outcome.fault}. Its steps were made {change}, as with {flags}."
    return diagnose(Code.SPEEDS_CHANGED, message)


def _fault_warnings(converter: Converter, outcome: Outcome) -> list[Diagnostic]:
    """Warn of what went wrong in the trial run of the chosen conversion."""
    if not converter.has_epsilon:
        about_speeds = "It has no fast steps whose speed could mend that."
    elif _may_adapt(converter):
        about_speeds = "No speed was found that mends that."
    else:
        about_speeds = "The speeds were kept as you chose them."
    diagnostics = []
    if stop := outcome.stop or outcome.late_stop:
        message = (
            f"The result {stop}, though the original does ({stop.cause}). {about_speeds} "
            "Other solver settings, --t-end, or --exclude for the fastest reaction may help."
        )
        diagnostics.append(diagnose(Code.SOLVER_STOPS, message))
    if outcome.gap:
        message = f"In a trial run the result {outcome.gap}. {about_speeds} Validate the result."
        diagnostics.append(diagnose(Code.TRIAL_RUN_DIFFERS, message))
    return diagnostics


def _with_untried_warning(converter: Converter, result: Conversion, reason: str) -> Conversion:
    """Return the result with a warning that it had no trial run, and why."""
    log(f"no trial run, as {reason}")
    untried = diagnose(Code.NO_TRIAL_RUN, f"The result was not tried in a solver, as {reason}.")
    return with_more_diagnostics(result, [untried, *_copasi_stiffness_warnings(converter, result)])


def _copasi_stiffness_warnings(converter: Converter, result: Conversion) -> list[Diagnostic]:
    """Warn if COPASI may stop on a result. Where COPASI was not tried, only the fastest rate hints at that."""
    if not converter.has_epsilon:
        return []
    return stiffness_warnings(result.fastest_rate or 0.0, fastest_for_solvers(converter.last_restart))
