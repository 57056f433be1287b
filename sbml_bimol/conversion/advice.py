"""Warnings about where a converted model holds, and how other tools will take it."""

from collections.abc import Collection, Mapping, Sequence

from sbml_bimol.conversion.stated_ranges import spelled
from sbml_bimol.errors import InputError
from sbml_bimol.kinetics.elementary import survey_of
from sbml_bimol.kinetics.survey import Action, Finding
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Call, Expr, Symbol, symbols
from sbml_bimol.network.term import Term
from sbml_bimol.network.values import InitialValues
from sbml_bimol.reduce.accuracy import ACCURATE
from sbml_bimol.reduce.routes import Route
from sbml_bimol.reduce.scaling import FASTEST
from sbml_bimol.reduce.tokens import Fit
from sbml_bimol.sbml.write.steps import Step
from sbml_bimol.wording import listed, percent

_COPASI_STEPS = 1e6


def idle_warnings(idle: list[str]) -> list[str]:
    if not idle:
        return []
    return [
        f"Idle or switched off in the file: {listed(idle)}. Nothing shows how fast it will run, so its steps "
        "rest on a guess. Say how far the species or parameter that starts it will go, with --range ID=VALUE."
    ]


def coarseness_warnings(errors: Mapping[str, float]) -> list[str]:
    """`errors` bounds each rate's error over the working range."""
    if not (coarse := [label for label, error in errors.items() if error > ACCURATE]):
        return []
    worst = percent(max(errors.values()))
    return [f"At the edge of the working range, the rate of {listed(coarse)} can be off by {worst}."]


def token_advice(fits: Mapping[Route, Fit], frozen: bool) -> tuple[list[str], list[str]]:
    """Notes and warnings on what the tokens cannot follow."""
    notes, warnings = [], []
    divisors = [divisor for fit in fits.values() for divisor in fit.divisors if _can_be_zero(divisor)]
    if divisors and not frozen:
        example = spelled(Symbol(symbols(divisors[0])[0]))
        notes.append(
            f"{listed(map(spelled, divisors), len(divisors))} must stay positive, as the new steps divide by it. "
            f"To allow zero or a much lower value, convert with an option such as --range {example}=0."
        )
    if scarce := listed(spelled(formula) for fit in fits.values() for formula in fit.least):
        notes.append(
            f"Tokens wait for {scarce}, so reactions stall below the stated lower limit. "
            "If later times or other values take the model there, give --t-end or --range."
        )
    if too_low := listed(route.start.label for route, fit in fits.items() if fit.too_low):
        warnings.append(
            f"The original goes on firing {too_low} while its denominator all but vanishes. No mass action can "
            "follow that, so the result stalls there. Exclude the reaction, or give its denominator a constant."
        )
    return notes, warnings


def _can_be_zero(divisor: Expr) -> bool:
    """A sum such as 1 + I/Ki cannot, since none of its parts is negative."""
    parts = divisor.args if isinstance(divisor, Call) and divisor.op == "plus" else (divisor,)
    return all(symbols(part) for part in parts)


def repeat_warnings(values: InitialValues, terms: Sequence[Term]) -> list[str]:
    """For a model of molecules that may go to COPASI."""
    network, names = values.network, []
    for term in (term for term in terms if term.denominators or term.lacking):
        listed_reactants = values.side(network.reactions[term.numerator.reaction].reactants)
        if any(count > 1 and name in network.free_species for name, count in listed_reactants.items()):
            names.append(term.numerator.reaction)
    if not names:
        return []
    return [
        f"A reactant is listed twice in {listed(names)}, which is not mass action. The tokens follow its law as "
        "written. COPASI's stochastic methods scale the original's law by (X - 1)/X, and so differ where there are few."
    ]


def fixed_warnings(rewritten: list[Channel], steps: list[Step], whole: bool, separate: bool) -> list[str]:
    """Of repeated fixed reactants that have become modifiers. `separate` says that their law is now F*(F-1)."""
    still_listed = {(origin, name) for step in steps for origin in step.origins for name in step.reactants}
    names = listed(
        f"{name} in {channel.label}"
        for channel in rewritten
        for name, count in channel.fixed.items()
        if count > 1 and (channel.label, name) not in still_listed
    )
    if not (names and whole):
        return []
    if separate:
        return [
            f"The repeated fixed reactant {names} is now a modifier, with the law F*(F-1). That is how COPASI's "
            "stochastic methods read the original. ODE runs and `validate` read the original as F*F, and so differ "
            "where there are few molecules; for those, convert without --for copasi."
        ]
    return [
        f"The repeated fixed reactant {names} is now a modifier, with the law F*F. COPASI's stochastic methods read "
        "the original as F*(F-1); --for copasi writes that, if the model's amounts are declared as items."
    ]


def stiffness_warnings(fastest: float, allowed: float) -> list[str]:
    where, margin = (" at an event", 5) if allowed < FASTEST else ("", 30)
    warning = (
        f"The result is very stiff: this accuracy needs a rate of {fastest:.1g} per time unit, and COPASI's ODE solver "
        f"may stop on it{where}. --levels 3, a larger --epsilon or --max-rate lowers the rate."
    )
    return [warning] * bool(fastest > margin * allowed)


def step_limit_notes(firings: float, horizon: float) -> list[str]:
    note = (
        f"A stochastic run to t = {horizon:g} fires about {firings:.1g} reactions. COPASI stops after a million steps "
        'between two outputs, unless you raise its "Max Internal Steps".'
    )
    return [note] * bool(firings > _COPASI_STEPS)


def reading_warnings(rewritten: list[Channel], whole: bool) -> list[str]:
    """Where molecules are counted: what a stochastic run reads otherwise than in the original, whatever the tool."""
    warnings = []
    if unlisted := listed(f"{name} in {c.label}" for c in rewritten if whole and not c.falling for name in c.unlisted):
        warnings.append(
            f"The law alone repeats {unlisted}, as for a modifier. Simulators read that as X*X, but the new steps take "
            "separate molecules, X*(X-1). Stochastic runs therefore differ from the original's where there are few."
        )
    if stochastic := listed(channel.label for channel in rewritten if channel.falling and channel.order > 2):
        warnings.append(
            f"The law of {stochastic} is a falling factorial. The chain matches it in stochastic runs; "
            "in ODE runs the two differ where there are few molecules."
        )
    return warnings


def tool_warnings(repeating: list[tuple[str, bool]], reversible: list[str], whole: bool, tool: str | None) -> list[str]:
    """`repeating` holds the laws that repeat a reactant, each with whether it is a falling factorial."""
    power, factorial = (listed(name for name, falling in repeating if falling == kind) for kind in (False, True))
    warnings = []
    if power and tool not in ("copasi", "nuskell") and (whole or not tool):
        warnings.append(
            f"A reactant is repeated as X*X in {power}. COPASI's stochastic methods read that as X*(X-1), "
            "Tellurium's Gillespie solver as written."
            + (" Use --for to name the tool, which sets --propensity." if whole else " ODE runs are not affected.")
        )
    if factorial and tool in (None, "copasi"):
        warnings.append(
            f"A reactant is repeated as X*(X-1) in {factorial}. Tellurium's Gillespie solver reads that as written, "
            "but COPASI corrects it a second time. For COPASI and for ODE runs, use --propensity power."
        )
    elif factorial:
        warnings.append(
            f"The amounts were read as molecules, so {factorial} has X*(X-1), for stochastic runs. An ODE run of it "
            "differs where there are few. --chain-dimers suits both, and --propensity power suits ODEs."
        )
    if reversible and not tool:
        warnings.append(
            f"COPASI's stochastic methods refuse reversible reactions ({listed(reversible)}), and Tellurium's fires "
            "them with too little noise. --split-reversible, or --for, splits those that are mass action."
        )
    return warnings


def elementary_notes(values: InitialValues, findings: Sequence[Finding]) -> list[str]:
    """Where `--elementary` would convert a law that is no mass action."""
    done = {finding.id for finding in findings if finding.action != Action.LEAVE}
    try:
        further = survey_of(values, elementary=True).findings(exclude=done)
    except InputError:  # Beyond a limit, it would not help.
        return []
    names = [each.id for each in further if each.terms or any(c.term or c.subtracted for c in each.channels)]
    return [f"--elementary would also turn {listed(names)} into bimolecular mass action."] * bool(names)


def difference_warnings(values: InitialValues, rewritten: list[Channel]) -> list[str]:
    reactions = values.network.reactions
    both = {c.reaction for c in rewritten if c.backward} & {c.reaction for c in rewritten if not c.backward}
    names = [
        c.reaction for c in rewritten if c.reaction in both and (c.subtracted or not reactions[c.reaction].reversible)
    ]
    warning = (
        f"The law of {listed(names)} is a difference. What it subtracts is now a reaction in the other direction, "
        "which keeps the ODE, but adds noise to stochastic runs."
    )
    return [warning] * bool(names)


def of_built_in(names: list[str], changed: Collection[str]) -> tuple[list[str], list[str]]:
    """A note and a warning. `changed` holds the ids that the SED-ML or `--range` will set otherwise."""
    lost = [name for name in names if name in changed]
    note = f"The new steps have the value of {listed(names)} built in. To change that, convert the original again."
    warning = f"A change of {listed(lost)} will have no effect on the new steps, which have its value built in."
    return [note] * bool(names), [warning] * bool(lost)
