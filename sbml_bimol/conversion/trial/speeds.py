"""Trying a conversion in the solvers that it is for, and making its steps slower or faster if it fails there."""

from typing import NamedTuple

from sbml_bimol.conversion.advice import stiffness_warnings
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.conversion.trial.run import Outcome, TrialRun
from sbml_bimol.engines.ode.default_run import SolverName, Stop, has_copasi
from sbml_bimol.engines.solver_time import SolverTimeError
from sbml_bimol.errors import InputError
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, with_more_diagnostics
from sbml_bimol.reduce.scaling import fastest_for_solvers

# Factors on the delays of the new steps, in the order in which they are tried. The default aims at an error of 0.1%,
# so ten times that is the most that can stay within 1%.
_SLOWER = (3.0, 10.0)
_FASTER = (0.3, 0.1, 0.01)

# COPASI needs minutes for a run with a thousand species, and libRoadRunner needs as long to compile several thousand.
MOST_SPECIES = 600


class _Attempt(NamedTuple):
    conversion: Conversion
    outcome: Outcome

    @property
    def badness(self) -> tuple[bool, bool, bool]:
        outcome = self.outcome
        return bool(outcome.stop), bool(outcome.gap), bool(outcome.late_stop)

    def improves_on(self, other: "_Attempt") -> bool:
        """Where both are too far off, only a clearly smaller gap is worth other speeds."""
        mine, theirs = self.outcome.gap, other.outcome.gap
        if mine and theirs and not theirs.excess / 2 < mine.excess < 2 * theirs.excess:
            return mine.excess < theirs.excess
        return self.badness < other.badness


def tried(converter: Converter, result: Conversion) -> Conversion:
    """The result, or one at other speeds that does better. Its notes and warnings say what the trial runs showed."""
    if not (result.complexes or result.tokens):
        return result
    solvers: list[SolverName] = ["libRoadRunner"]
    if converter.options["for_"] == "copasi" and has_copasi():
        solvers.append("COPASI")
    species = len(converter.model.network.species) + len(result.complexes) + len(result.tokens)
    if species > MOST_SPECIES:
        return _untried(converter, result, f"its {species:,} species would take the solvers too long")
    trial = TrialRun(converter.model, solvers, converter.scenarios[0].t_end, converter.span, species)
    try:
        if not trial.is_possible:
            return _untried(converter, result, "the original does not run at the solver's default settings either")
        first = _attempt(converter, trial, result)
    except SolverTimeError as error:
        return _untried(converter, result, f"{error.cause} (--budget)")
    best = _best(converter, trial, first) if _may_adapt(converter) else first
    log(f"speed chosen: that of epsilon {best.conversion.epsilon:g}")
    diagnostics = []
    if best is not first:
        diagnostics.append(_choice(first, best.conversion))
    diagnostics += _faults(converter, best.outcome)
    if "COPASI" not in solvers and not best.outcome.stop:
        diagnostics += _guess_for_copasi(converter, best.conversion)
    return with_more_diagnostics(best.conversion, diagnostics)


def _may_adapt(converter: Converter) -> bool:
    """Speeds that the user chose, or that an earlier conversion's steps follow too, are kept."""
    options = converter.options
    chosen = options["epsilon"] or options["tolerance"] or options["scaling"] == "paper" or options["split"] != 1
    return not (chosen or converter.model.network.marks.epsilon)


def _attempt(converter: Converter, trial: TrialRun, result: Conversion) -> _Attempt:
    """Make one trial run of a result."""
    judged = converter.keeps_the_ode(result) and not converter.options["tolerance"]  # A search has measured the error.
    with stage(f"trial run at epsilon {result.epsilon:g}"):
        outcome = trial.outcome(result.sbml, judged)
    log(f"in the trial run the result {outcome.fault or 'showed no fault'}")
    return _Attempt(result, outcome)


def _factors(outcome: Outcome) -> list[float]:
    """Slower steps help a solver that stops, and faster ones close a gap in proportion.

    A solver's failures are erratic, though, so the nearest speed on the other side gets a chance too.
    """
    if isinstance(outcome.fault, Stop) and outcome.fault.timed_out:
        return []  # That comes from the number of species, and each further try would take as long.
    if not outcome.gap:
        return [*_SLOWER, _FASTER[0]]
    enough = [factor for factor in _FASTER[:-1] if factor * outcome.gap.excess <= 1]
    return [*enough, _FASTER[-1], _SLOWER[0]]


def _best(converter: Converter, trial: TrialRun, first: _Attempt) -> _Attempt:
    best = first
    for factor in _factors(first.outcome):
        if not best.outcome.fault:
            break
        try:
            attempt = _attempt(converter, trial, converter.with_delays_times(factor))
        except SolverTimeError:
            break
        except InputError:  # These speeds are beyond --max-rate, or beyond the range of numbers.
            continue
        if attempt.improves_on(best):
            best = attempt
    return best


def _choice(first: _Attempt, chosen: Conversion) -> Diagnostic:
    """Return the note on why the speeds of the first attempt gave way to those of the chosen conversion."""
    assert chosen.epsilon and first.conversion.epsilon
    change = "slower" if chosen.epsilon > first.conversion.epsilon else "faster"
    split = chosen.settings.get("split", 1.0)
    flags = f"--epsilon {chosen.epsilon:g}" + (f" --split {split:g}" if split != 1 else "")
    message = f"At the usual speeds the result {first.outcome.fault}. Its steps were made {change}, as with {flags}."
    return diagnose(Code.SPEEDS_CHANGED, message)


def _faults(converter: Converter, outcome: Outcome) -> list[Diagnostic]:
    """Warn of what went wrong in the trial run of the chosen conversion."""
    if _may_adapt(converter):
        tried_words = "No speed was found that mends that."
    else:
        tried_words = "The speeds were kept as you chose them."
    diagnostics = []
    if stop := outcome.stop or outcome.late_stop:
        message = (
            f"The result {stop}, though the original does ({stop.cause}). {tried_words} "
            "Other solver settings, --t-end, or --exclude for the fastest reaction may help."
        )
        diagnostics.append(diagnose(Code.SOLVER_STOPS, message))
    if outcome.gap:
        message = f"In a trial run the result {outcome.gap}. {tried_words} Validate the result."
        diagnostics.append(diagnose(Code.TRIAL_RUN_DIFFERS, message))
    return diagnostics


def _untried(converter: Converter, result: Conversion, reason: str) -> Conversion:
    """Return the result with a warning that it had no trial run, and why."""
    log(f"no trial run, as {reason}")
    untried = diagnose(Code.NO_TRIAL_RUN, f"The result was not tried in a solver, as {reason}.")
    return with_more_diagnostics(result, [untried, *_guess_for_copasi(converter, result)])


def _guess_for_copasi(converter: Converter, result: Conversion) -> list[Diagnostic]:
    """Warn if COPASI may stop on a result. Where COPASI was not tried, only the fastest rate hints at that."""
    return stiffness_warnings(result.fastest_rate or 0.0, fastest_for_solvers(converter.restart))
