"""This module describes a model as a jump process on numbers of molecules.

Every engine that reads a model's reactions one by one works on such a `System`.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from sbml_bimol.engines.jumps import Jump, JumpBuilder
from sbml_bimol.engines.resolver import Resolver
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each
from sbml_bimol.network.expression import ZERO, Expr, Number, Symbol, call, operators, symbols, times
from sbml_bimol.network.model import Event
from sbml_bimol.network.term import Term
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_list

# From here on, a double cannot hold every whole number, so adding one molecule could go unnoticed.
_LARGEST_COUNT = 2.0**53
# An initial amount gets a note if rounding it to molecules changes it by more than this share, and at most so many
# such notes are spelled out. Both are rules of thumb, which keep the notes few.
_NOTEWORTHY_ROUNDING = 0.01
_MOST_NOTES = 3


@dataclass(frozen=True)
class Contrast:
    """Some jumps that have the same net change, and the jumps that another process has in their place."""

    own: tuple[int, ...]  # Positions among the system's jumps.
    other: tuple[Jump, ...]
    timed: bool = False  # One of the rates changes with time.


@dataclass(frozen=True, eq=False)
class System:
    """A model as state variables, and the jumps, events and drifts that change them.

    Its formulas are lowered, and read only the time, the `variables` and the `shared` parts.
    """

    variables: dict[str, int]  # The index of each state variable by its id.
    counts: int  # So many variables, which come first, are the molecule counts of free species.
    initial: list[float]
    jumps: list[Jump]
    events: list[Event]
    switch_times: list[Expr]  # A propensity or a trigger changes in a step at these times.
    amounts: dict[str, Expr]  # The formula of every species, free or not, in molecules.
    drifts: dict[str, Expr]  # These variables have rate rules, and change at these rates.
    rules: dict[str, Expr]  # The assignment rules, but for those that cannot be resolved.
    outputs: set[str]  # No other formula reads these of the rules.
    size: float  # A unit of amount has so many molecules.
    continuous: bool  # Whether it is the deterministic limit, as `build_system` explains.
    diagnostics: list[Diagnostic]  # Notes on what had to be changed to run the model as molecules.
    not_exact: str | None  # Why the jumps and the events are not all of the model.
    not_gaussian: str | None  # Why they are not all of it even as rate equations, with the drifts.
    shared: dict[str, Expr] = field(default_factory=dict)  # Several rates have these parts in common.
    watched: list[Expr] = field(default_factory=list)  # The caller asked for these formulas.
    contrasts: list[Contrast] = field(default_factory=list)  # Runs carry the likelihood ratio that these define.
    two_way: bool = False  # As in `build_system`.
    complements: dict[str, Expr] = field(default_factory=dict)  # Conservation makes these variables follow the others.

    @property
    def split_by_sign(self) -> set[str]:
        """The ids of the reactions that have one net rate, and run backwards where it is negative."""
        notes = (note for note in self.diagnostics if note.code == Code.NEGATIVE_LAW_RUNS_BACKWARDS)
        return {note.element for note in notes if note.element}

    @property
    def other_jumps(self) -> list[Jump]:
        """The jumps of the other process in the `contrasts`. Their rates are computed, but they never fire."""
        return [jump for contrast in self.contrasts for jump in contrast.other]

    @cached_property
    def clock_rates(self) -> dict[int, float]:
        """The mean rate of change of each variable that only jumps at constant rates change, by its index."""
        rates: dict[int, float] = {}
        unsteady = {self.variables[name] for event in self.events for name, _ in event.assignments}
        for jump in self.jumps:
            for variable, step in jump.change:
                if isinstance(jump.rate, Number) and not jump.factors:
                    rates[variable] = rates.get(variable, 0.0) + step * jump.rate.value
                else:
                    unsteady.add(variable)
        return {variable: rate for variable, rate in rates.items() if variable not in unsteady}

    def stepping_formulas(self) -> list[Expr]:
        """Return the formulas that the SSA may have to evaluate after a firing."""
        rates = [jump.rate for jump in (*self.jumps, *self.other_jumps)]
        return [*rates, *(event.trigger for event in self.events), *self.shared.values()]

    def require_exact(self) -> "System":
        """Return the system itself, or raise `UnsupportedError` with the reason in `not_exact`, if there is one."""
        if self.not_exact:
            raise UnsupportedError(self.not_exact)
        return self


def build_system(
    model: Model,
    size: float = 1.0,
    literal: bool = False,
    continuous: bool = False,
    watched: Sequence[Expr] = (),
    two_way: bool = False,
    terms: Mapping[str, Sequence[Term]] | None = None,
) -> System:
    """Return a model as a jump process. What that cannot represent is named in `not_exact` and `not_gaussian`.

    Args:
        model: The model to read.
        size: The number of molecules in a unit of amount.
        literal: Read X*X as written, as Tellurium does, and not as X*(X-1).
        continuous: Give the deterministic limit, with powers for falling factorials and amounts that are not rounded.
        watched: Further formulas of the model, which the caller wants in terms of the system's variables.
        two_way: Let any reaction run backwards where its law is negative, as it does in the ODE.
        terms: The terms of some reactions. Such a reaction gets a jump for each term, and not one for its whole law.
    """
    network = model.network
    resolver = Resolver(model.values, size)
    if network.algebraic_rules:
        resolver.obstacles.block_all("the model has an algebraic rule")
    drifts = _drifts(resolver)
    initial, notes = _initial_state(resolver, continuous=continuous)
    builder = JumpBuilder(resolver, terms or {}, literal=literal, continuous=continuous, two_way=two_way)
    jumps = [jump for reaction in network.reactions.values() for jump in builder.jumps_of(reaction)]
    if builder.split_by_sign:
        message = f"Where the law of {format_list(builder.split_by_sign)} turns negative, the reaction runs backwards."
        notes += diagnose_each(Code.NEGATIVE_LAW_RUNS_BACKWARDS, message, builder.split_by_sign)
    events = [_resolved_event(resolver, event) for event in network.events]
    switch_times = resolver.switch_times()
    amounts = {name: resolver.resolve_value_for(name, Symbol(name)) for name in network.species}
    amounts |= {name: Symbol(name) for name in network.species if name in resolver.variables}
    # This is copied first, since outputs and watched formulas are no part of the process, whatever they use.
    obstacles = replace(resolver.obstacles)
    outputs = {name for name in network.assignment_rules if not resolver.was_read(name)}
    return System(
        variables=resolver.variables,
        counts=len(resolver.free_species),
        initial=initial,
        jumps=jumps,
        events=events,
        switch_times=switch_times,
        amounts=amounts,
        drifts=drifts,
        rules=_resolved_rules(resolver),
        outputs=outputs,
        size=size,
        continuous=continuous,
        diagnostics=notes,
        not_exact=obstacles.not_exact,
        not_gaussian=obstacles.not_gaussian,
        watched=[resolver.resolve(formula) for formula in watched],
        two_way=two_way,
    )


def _drifts(resolver: Resolver) -> dict[str, Expr]:
    """Return the rate of change of each variable that has a rate rule.

    Clocks have no variable, and are left out. A rate that is not zero is recorded as an obstacle to exact runs.
    """
    drifts = {}
    for name, rule in resolver.network.rate_rules.items():
        if name not in resolver.variables:
            continue
        drifts[name] = resolver.resolve_value_for(name, rule)
        growth = _volume_growth(resolver, name)
        if growth != ZERO:  # The rule is for a concentration c, and the variable is an amount: (cV)' = c'V + cV'.
            drifts[name] = call(
                "plus", drifts[name], resolver.resolve(times(Number(resolver.size), Symbol(name), growth))
            )
    for name, drift in drifts.items():
        if drift != ZERO:
            resolver.obstacles.block_exact(f"{name} has a rate rule")
    return drifts


def _volume_growth(resolver: Resolver, name: str) -> Expr:
    """Return the rate at which the volume of a concentration grows between events, and zero for any other id.

    If an assignment rule changes the volume between events, that rate is not known, and an obstacle is recorded.
    """
    network = resolver.network
    species = network.species.get(name)
    if species is None or species.is_amount:
        return ZERO
    if species.compartment in network.rate_rules:
        return network.rate_rules[species.compartment]
    volume = resolver.resolve_id(species.compartment)
    if "time" in operators(volume) or set(symbols(volume)) & {*network.rate_rules, *network.free_species}:
        resolver.obstacles.block_all(f"the concentration of {name} has a rate rule while another rule moves its volume")
    return ZERO


class _InitialState(NamedTuple):
    """The initial value of each variable, and notes on the amounts that rounding has changed noticeably."""

    values: list[float]
    diagnostics: list[Diagnostic]


def _initial_state(resolver: Resolver, *, continuous: bool) -> _InitialState:
    """Return the initial state, in which the free species are rounded to whole molecules unless `continuous`.

    An amount that is negative, NaN or too large to count is left as it is, and recorded as an obstacle.
    """
    values = resolver.values
    initial = [
        values.amount(name) * resolver.size if name in resolver.network.species else values(name)
        for name in resolver.variables
    ]
    messages = {}
    for index, name in enumerate(resolver.free_species):
        amount = initial[index]
        if not amount >= 0:
            resolver.obstacles.block_all(f"{name} starts at {amount:g} molecules")
        elif amount >= _LARGEST_COUNT:
            resolver.obstacles.block_exact(f"{name} starts at {amount:g} molecules")
        elif not continuous:
            initial[index] = float(round(amount))
            if abs(initial[index] - amount) > _NOTEWORTHY_ROUNDING * amount:
                messages[name] = f"{name} starts at {amount:.3g} molecules, rounded to {round(amount)}."
    further = list(messages)[_MOST_NOTES:]
    messages |= dict.fromkeys(further, f"{len(further)} more amounts were rounded.")
    notes = [diagnose(Code.AMOUNT_ROUNDED, message, name) for name, message in messages.items()]
    return _InitialState(values=initial, diagnostics=notes)


def _resolved_event(resolver: Resolver, event: Event) -> Event:
    """Return an event with its formulas resolved, and with the amounts that it sets in molecules."""
    _check_concentrations(resolver, event)
    trigger = resolver.resolve(event.trigger)
    stepped = resolver.in_steps(trigger)
    if stepped is None:
        resolver.obstacles.block_exact(f"the trigger of event {event.id} changes continuously with time")
    return replace(
        event,
        trigger=stepped or trigger,
        assignments=tuple((name, resolver.resolve_value_for(name, value)) for name, value in event.assignments),
        delay=event.delay and resolver.resolve(event.delay),
        priority=event.priority and resolver.resolve(event.priority),
    )


def _check_concentrations(resolver: Resolver, event: Event) -> None:
    """Record an obstacle if an event sets a concentration whose volume can change before the event has been executed.

    The engines turn the concentration into molecules when they compute it, and so would use the earlier volume.
    """
    network = resolver.network
    targets = dict(event.assignments)
    for name in targets:
        species = network.species.get(name)
        if species and not species.is_amount and species.compartment in targets:
            resolver.obstacles.block_all(f"event {event.id} sets both the concentration of {name} and its volume")
    for name in network.concentrations_set_late(event):
        cause = f"event {event.id} sets the concentration of {name}, whose volume can change in the meantime"
        resolver.obstacles.block_all(cause)


def _resolved_rules(resolver: Resolver) -> dict[str, Expr]:
    """Return the assignment rules, but for those that cannot be resolved."""
    rules = {}
    for name in resolver.network.assignment_rules:
        with suppress(UnsupportedError):
            rules[name] = resolver.resolve_id(name)
    return rules
