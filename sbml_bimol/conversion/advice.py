"""The notes and warnings on where a converted model holds, and on how other tools will take it."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sbml_bimol.errors import InputError
from sbml_bimol.kinetics.differences import difference_laws
from sbml_bimol.kinetics.elementary import make_survey
from sbml_bimol.kinetics.survey import Action, Finding
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, ids_of
from sbml_bimol.network.expression import Call, Expr, Symbol, symbols
from sbml_bimol.network.term import Term
from sbml_bimol.network.values import InitialValues
from sbml_bimol.reduce.chains.coefficients import FASTEST_SOLVER_RATE
from sbml_bimol.reduce.chains.error_bounds import RATE_TOLERANCE
from sbml_bimol.reduce.tokens.plan import RouteFit
from sbml_bimol.reduce.tokens.routes import Route
from sbml_bimol.sbml.formula_text import formula_text
from sbml_bimol.sbml.write.steps import Step
from sbml_bimol.targets.features import repeats_beyond_mass_action
from sbml_bimol.wording import format_list, format_percent

# COPASI's default for "Max Internal Steps", the most firings that it allows between two outputs.
_COPASI_STEPS = 1e6
# The fastest rate must be this many times what suits the solvers before it is worth a warning. The margin is smaller
# where an event restarts the solver. Both are rules of thumb, which trade missed failures against false alarms.
_STIFFNESS_MARGIN = 30
_STIFFNESS_MARGIN_AT_EVENTS = 5


class RepeatingReaction(NamedTuple):
    """A reaction that lists a reactant more than once, and whether its law spells that X*(X-1) and not X*X."""

    id: str
    falling: bool


def idle_warnings(labels: list[str]) -> list[Diagnostic]:
    """Warn of the converted channels with these labels, which never fired while the original was explored."""
    message = (
        f"Idle or switched off in the file: {format_list(labels)}. Nothing shows how fast it will run, so its steps "
        "rest on a guess. Say how far the species or parameter that starts it will go, with --range ID=VALUE."
    )
    return diagnose_each(Code.IDLE_REACTION, message, ids_of(labels))


def coarseness_warnings(errors: Mapping[str, float]) -> list[Diagnostic]:
    """Warn of the rates that can be off by more than `RATE_TOLERANCE`. `errors` has a bound for each label."""
    coarse = [label for label, error in errors.items() if error > RATE_TOLERANCE]
    if not coarse:
        return []
    worst = format_percent(max(errors.values()))
    message = f"At the edge of the working range, the rate of {format_list(coarse)} can be off by {worst}."
    return diagnose_each(Code.COARSE_AT_RANGE_EDGE, message, ids_of(coarse))


def token_advice(fits: Mapping[Route, RouteFit], frozen: bool) -> list[Diagnostic]:
    """Warn of divisors that must stay positive, and of where tokens stall. A `frozen` model has no such divisors."""
    diagnostics = []
    divisors = [divisor for fit in fits.values() for divisor in fit.divisors if _can_be_zero(divisor)]
    if divisors and not frozen:
        names = [name for divisor in divisors for name in symbols(divisor)]
        example = formula_text(Symbol(names[0]))
        message = (
            f"{format_list(map(formula_text, divisors), len(divisors))} must stay positive, as the new steps divide by "
            f"it. To allow zero or a much lower value, convert with an option such as --range {example}=0."
        )
        diagnostics += diagnose_each(Code.DIVISOR_MUST_STAY_POSITIVE, message, names)
    awaited = [formula for fit in fits.values() for formula in fit.lower_limits]
    if awaited:
        message = (
            f"Tokens wait for {format_list(map(formula_text, awaited))}, so reactions stall below the stated lower "
            "limit. If later times or other values take the model there, give --t-end or --range."
        )
        names = [name for formula in awaited for name in symbols(formula)]
        diagnostics += diagnose_each(Code.STALLS_BELOW_LOWER_LIMIT, message, names or [None])
    stalling = [route.start.label for route, fit in fits.items() if fit.runs_go_below_limits]
    if stalling:
        message = (
            f"The original goes on firing {format_list(stalling)} while its denominator all but vanishes. No mass "
            "action can follow that, so the result stalls there. "
            "Exclude the reaction, or give its denominator a constant."
        )
        diagnostics += diagnose_each(Code.VANISHING_DENOMINATOR, message, ids_of(stalling))
    return diagnostics


def _can_be_zero(divisor: Expr) -> bool:
    """Return whether every summand of a divisor has an id. One with a plain number, as in 1 + I/Ki, cannot vanish."""
    parts = divisor.args if isinstance(divisor, Call) and divisor.op == "plus" else (divisor,)
    return all(symbols(part) for part in parts)


def saturating_repeat_warnings(values: InitialValues, terms: Sequence[Term]) -> list[Diagnostic]:
    """Warn of saturating terms whose reaction lists a reactant twice, in a model of molecules that may go to COPASI.

    `values` are those of the original.
    """
    saturating = dict.fromkeys(term.numerator.reaction for term in terms if term.denominators or term.lacking)
    reactions = repeats_beyond_mass_action(values, (name for name in saturating if name in values.network.reactions))
    message = (
        f"A reactant is listed twice in {format_list(reactions)}, which is not mass action. The tokens follow its law "
        "as written. "
        "COPASI's stochastic methods scale the original's law by (X - 1)/X, and so differ where there are few."
    )
    return diagnose_each(Code.REPEAT_NOT_MASS_ACTION, message, reactions)


def fixed_reactant_warnings(rewritten: list[Channel], steps: list[Step], *, falling: bool) -> list[Diagnostic]:
    """Warn of repeated fixed reactants that have become modifiers, in a model of molecules.

    `falling` says that their new law is F*(F-1), and not F*F.
    """
    still_listed = {(origin, name) for step in steps for origin in step.origins for name in step.reactants}
    modifiers = [
        (name, channel)
        for channel in rewritten
        for name, count in channel.fixed.items()
        if count > 1 and (channel.label, name) not in still_listed
    ]
    names = format_list(f"{name} in {channel.label}" for name, channel in modifiers)
    reactions = [channel.reaction for _, channel in modifiers]
    if falling:
        message = (
            f"The repeated fixed reactant {names} is now a modifier, with the law F*(F-1). That is how COPASI's "
            "stochastic methods read the original. ODE runs and `validate` read the original as F*F, and so differ "
            "where there are few molecules; for those, convert without --for copasi."
        )
        return diagnose_each(Code.FIXED_REPEAT_AS_FALLING_FACTORIAL, message, reactions)
    message = (
        f"The repeated fixed reactant {names} is now a modifier, with the law F*F. COPASI's stochastic methods read "
        "the original as F*(F-1); --for copasi writes that, if the amounts are whole numbers of items."
    )
    return diagnose_each(Code.FIXED_REPEAT_AS_POWER, message, reactions)


def stiffness_warnings(fastest: float, allowed: float) -> list[Diagnostic]:
    """Warn if the `fastest` rate of a result is far above the rate that is `allowed` for the solvers' sake."""
    has_events = allowed < FASTEST_SOLVER_RATE
    margin = _STIFFNESS_MARGIN_AT_EVENTS if has_events else _STIFFNESS_MARGIN
    if not fastest > margin * allowed:
        return []
    where = " at an event" if has_events else ""
    message = (
        f"The result is very stiff: this accuracy needs a rate of {fastest:.1g} per time unit, and COPASI's ODE solver "
        f"may stop on it{where}. --levels 3, a larger --epsilon or --max-rate lowers the rate."
    )
    return [diagnose(Code.VERY_STIFF, message)]


def step_limit_notes(firings: float, horizon: float) -> list[Diagnostic]:
    """Note if a stochastic run to the horizon has more firings than COPASI allows by default."""
    if not firings > _COPASI_STEPS:
        return []
    message = (
        f"A stochastic run to t = {horizon:g} fires about {firings:.1g} reactions. COPASI stops after a million steps "
        'between two outputs, unless you raise its "Max Internal Steps".'
    )
    return [diagnose(Code.COPASI_STEP_LIMIT, message)]


def changed_reading_warnings(rewritten: list[Channel], *, counted: bool) -> list[Diagnostic]:
    """Warn of repeated reactants that the new steps read otherwise than the original's law does, whatever the tool.

    `counted` says that the amounts can be numbers of molecules.
    """
    diagnostics = []
    if counted:
        powers = [channel for channel in rewritten if channel.unlisted and not channel.falling]
        unlisted = format_list(f"{name} in {channel.label}" for channel in powers for name in channel.unlisted)
        message = (
            f"The law alone repeats {unlisted}, as for a modifier. Simulators read that as X*X, but the new steps take "
            "separate molecules, X*(X-1). Stochastic runs therefore differ from the original's where there are few."
        )
        diagnostics += diagnose_each(Code.REPEAT_ONLY_IN_LAW, message, [channel.reaction for channel in powers])
    factorials = [channel.label for channel in rewritten if channel.falling and channel.order > 2]
    if factorials:
        message = (
            f"The law of {format_list(factorials)} is a falling factorial. The chain matches it in stochastic runs; "
            "in ODE runs the two differ where there are few molecules."
        )
        diagnostics += diagnose_each(Code.FALLING_FACTORIAL_CHAIN, message, ids_of(factorials))
    return diagnostics


def respelled_factorial_warnings(channels: list[Channel]) -> list[Diagnostic]:
    """Warn of those of some channels that had X*(X-1) in their law. All of them are written with X*X for COPASI."""
    reactions = [channel.reaction for channel in channels if channel.falling and channel.repeats]
    message = (
        f"The X*(X-1) in {format_list(reactions)} is written as X*X, which COPASI's stochastic runs turn back into it. "
        "The ODE differs where there are few molecules; for ODE runs, give --propensity falling."
    )
    return diagnose_each(Code.FALLING_FACTORIAL_RESPELLED, message, reactions)


def respelled_power_notes(channels: list[Channel], tool_title: str) -> list[Diagnostic]:
    """Note those of some channels that had X*X in their law, for a tool that would have run that as it is written."""
    repeating = (channel for channel in channels if channel.repeats and not (channel.unlisted or channel.sensing))
    reactions = [channel.reaction for channel in repeating if not channel.falling]
    message = (
        f"The X*X in {format_list(reactions)} is read as separate molecules, X*(X-1). {tool_title} takes the law of "
        "the original as it is written, so its stochastic runs of the two differ where there are few molecules."
    )
    return diagnose_each(Code.POWER_READ_AS_MOLECULES, message, reactions)


def tool_warnings(
    repeating: list[RepeatingReaction], reversible: list[str], *, counted: bool, tool: str | None
) -> list[Diagnostic]:
    """Warn of the reactions of a result that stochastic simulators read in different ways.

    Args:
        repeating: The reactions that repeat a reactant.
        reversible: The reactions that are still reversible.
        counted: Whether the amounts can be numbers of molecules.
        tool: The tool that the result is for, if one was named.
    """
    powers = [reaction.id for reaction in repeating if not reaction.falling]
    factorials = [reaction.id for reaction in repeating if reaction.falling]
    diagnostics = []
    if tool not in ("copasi", "nuskell", "smoldyn") and (counted or not tool):
        advice = "ODE runs are not affected."
        if counted and not tool:
            advice = "Use --for to name the tool, which sets --propensity."
        message = (
            f"A reactant is repeated as X*X in {format_list(powers)}. COPASI's stochastic methods read that as "
            f"X*(X-1), Tellurium's Gillespie solver as written. {advice}"
        )
        diagnostics += diagnose_each(Code.REPEAT_AS_POWER, message, powers)
    if tool in (None, "copasi"):
        message = (
            f"A reactant is repeated as X*(X-1) in {format_list(factorials)}. Tellurium's Gillespie solver reads that "
            "as written, but COPASI corrects it a second time. For COPASI and for ODE runs, use --propensity power."
        )
        diagnostics += diagnose_each(Code.REPEAT_CORRECTED_TWICE, message, factorials)
    else:
        message = (
            f"The amounts were read as molecules, so {format_list(factorials)} has X*(X-1), for stochastic runs. An "
            "ODE run of it differs where there are few. --chain-dimers suits both, and --propensity power suits ODEs."
        )
        diagnostics += diagnose_each(Code.REPEAT_AS_FALLING_FACTORIAL, message, factorials)
    if not tool:
        message = (
            f"COPASI's stochastic methods refuse reversible reactions ({format_list(reversible)}), and Tellurium's "
            "fires them with too little noise. --split-reversible, or --for, splits those that are mass action."
        )
        diagnostics += diagnose_each(Code.REVERSIBLE_REACTION, message, reversible)
    return diagnostics


def elementary_notes(values: InitialValues, findings: Sequence[Finding]) -> list[Diagnostic]:
    """Note the laws that are not mass action, and that `--elementary` would convert beyond these findings.

    There is no note if the survey for `--elementary` exceeds a limit.
    """
    converted = {finding.id for finding in findings if finding.action != Action.LEAVE}
    try:
        further = make_survey(values, elementary=True).findings(exclude=converted)
    except InputError:  # The model is then beyond a limit, so the option would not help.
        return []
    reactions = [
        finding.id
        for finding in further
        if finding.terms or any(channel.term or channel.subtracted for channel in finding.channels)
    ]
    message = f"--elementary would also turn {format_list(reactions)} into bimolecular mass action."
    return diagnose_each(Code.ELEMENTARY_WOULD_CONVERT, message, reactions)


def difference_warnings(values: InitialValues, rewritten: list[Channel]) -> list[Diagnostic]:
    """Warn of the laws that subtract a term which is not the reverse direction of a reversible reaction."""
    reactions = difference_laws(values.network, rewritten)
    message = (
        f"The law of {format_list(reactions)} is a difference. What it subtracts is now a reaction in the other "
        "direction, which keeps the ODE, but adds noise to stochastic runs."
    )
    return diagnose_each(Code.DIFFERENCE_ADDS_NOISE, message, reactions)


def built_in_advice(parameters: list[str], stoichiometries: list[str], changed: Collection[str]) -> list[Diagnostic]:
    """Note the parameters whose values the new steps have built in, and warn of built-in values that will be changed.

    `changed` holds the ids that the SED-ML or `--range` will set otherwise, directly or not. Nobody expects to change
    a stoichiometry of the new steps, so those get no note.
    """
    lost = [name for name in (*parameters, *stoichiometries) if name in changed]
    names = format_list(parameters)
    note = f"The new steps have the value of {names} built in. To change that, convert the original again."
    warning = f"A change of {format_list(lost)} will have no effect on the new steps, which have its value built in."
    notes = diagnose_each(Code.VALUE_BUILT_IN, note, parameters)
    return notes + diagnose_each(Code.CHANGE_HAS_NO_EFFECT, warning, lost)
