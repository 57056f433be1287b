"""This module sets up runs of one jump process that carry the likelihood ratio of another.

The weight W of a run is how many times more likely the other process is to make that very run:

    log W = Σ over firings of log(b/a) − ∫ (Σb − Σa) dt

Here a and b are the rates of the two processes, each summed over the jumps that have the same net change.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.propensities import FormulaEvaluator, stoichiometric_matrix, variables_read_by
from sbml_bimol.engines.system import Contrast, System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import lower, simplified
from sbml_bimol.network.expression import ZERO, Call, Expr, Number, Symbol, call, cancel, plus, symbols
from sbml_bimol.network.model import Event

# The steps by which a jump changes variables, as sorted pairs of a variable's index and its step.
NetChange = tuple[tuple[int, float], ...]


def weighted_by(original: System, other: System, observed: list[str]) -> System:
    """Return the original system with the contrasts that weight its runs, so that they stand for the other system.

    `observed` names the species that will be compared. Raise `UnsupportedError` unless only the rates differ.
    """
    translation = _Translation(original, other)
    translation.check_only_rates_differ(observed)
    own_indices: dict[NetChange, list[int]] = defaultdict(list)
    for index, jump in enumerate(original.jumps):
        own_indices[tuple(sorted(jump.change))].append(index)
    translated: dict[NetChange, list[Jump]] = defaultdict(list)
    for jump in translation.jumps():
        translated[jump.change].append(jump)
    jumps = list(original.jumps)
    contrasts = []
    for change in dict.fromkeys([*own_indices, *translated]):
        own_jumps = [original.jumps[index] for index in own_indices[change]]
        other_jumps = translated[change]
        if list(map(translation.propensity_key, own_jumps)) == list(map(translation.propensity_key, other_jumps)):
            continue
        timed = any(jump.timed for jump in own_jumps + other_jumps)
        contrasts.append(Contrast(own=tuple(own_indices[change]), other=tuple(other_jumps), timed=timed))
        if timed:
            # The integral of a timed rate has no closed form. So each process also gets the other's jumps, without
            # their effect. The total rates are then equal, and the integral is zero.
            added_indices = range(len(jumps), len(jumps) + len(other_jumps))
            contrasts.append(Contrast(own=tuple(added_indices), other=tuple(own_jumps), timed=True))
            jumps += [replace(jump, change=()) for jump in other_jumps]
    switch_times = list(dict.fromkeys([*original.switch_times, *map(translation.formula, other.switch_times)]))
    shared = translation.shared_parts([jump.rate for contrast in contrasts for jump in contrast.other])
    return replace(original, jumps=jumps, contrasts=contrasts, switch_times=switch_times, shared=shared)


def _exact_complements(system: System) -> dict[str, Expr]:
    """Return the formulas, in whole molecules, of the complements that every jump keeps true and no event touches."""
    if not system.complements:
        return {}
    after_each_jump = np.array(system.initial, dtype=float) + stoichiometric_matrix(system)
    set_by_events = {name for event in system.events for name, _ in event.assignments}
    exact = {}
    for name, formula in system.complements.items():
        whole = lower(call("floor", plus(formula, Number(0.5))))
        values = FormulaEvaluator(system, after_each_jump)(whole)
        is_conserved = (values == after_each_jump[:, system.variables[name]]).all()
        if is_conserved and set_by_events.isdisjoint([name, *symbols(formula)]):
            exact[name] = whole
    return exact


class _Translation:
    """This class puts the other process in terms of the original's variables.

    The extra variables, which only the other process has, are held at their initial values. So they must either never
    change, or not be read. The exception is a complement, for which its formula stands if that always holds.
    """

    def __init__(self, original: System, other: System) -> None:
        self._original = original
        self._other = other
        self._names = list(other.variables)
        self._shared: dict[str, Expr] = {}
        self._complements = _exact_complements(other)
        extra = [name for name in other.variables if name not in original.variables and name not in self._complements]
        self._extra_values = {name: other.initial[other.variables[name]] for name in extra}
        self._changing = {self._names[variable] for jump in other.jumps for variable, _ in jump.change}
        for event in other.events:
            assigned = ((name, value) for name, value in event.assignments if name in self._extra_values)
            self._changing |= {name for name, value in assigned if self.formula(value) != self.formula(Symbol(name))}

    def formula(self, expr: Expr) -> Expr:
        """Return a formula with the extra variables at their initial values, and simplified."""
        return simplified(expr, self._symbol)

    def _symbol(self, symbol: Symbol) -> Expr:
        """Return what stands for an id after translation. A shared part keeps its name unless it becomes trivial."""
        name = symbol.id
        if name in self._complements:
            return self._complements[name]
        if name not in self._other.shared:
            return Number(self._extra_values[name]) if name in self._extra_values else symbol
        if name not in self._shared:
            self._shared[name] = self.formula(self._other.shared[name])
        return symbol if isinstance(self._shared[name], Call) else self._shared[name]

    def shared_parts(self, formulas: list[Expr]) -> dict[str, Expr]:
        """Return the shared parts that some translated formulas need, directly or not."""
        needed = {name for formula in formulas for name in symbols(formula)}
        for name, part in reversed(self._shared.items()):  # Each part comes after those that it reads.
            if name in needed:
                needed.update(symbols(part))
        return {name: part for name, part in self._shared.items() if name in needed}

    def propensity_key(self, jump: Jump) -> object:
        """Return a value that is equal for two jumps if their propensities are written alike."""
        return self.formula(jump.rate), sorted(jump.factors), sorted(jump.guards)

    def jumps(self) -> list[Jump]:
        """Return the translated jumps of the other process that change a variable of the original."""
        return [jump for jump in map(self._jump, self._other.jumps) if jump.change]

    def _jump(self, jump: Jump) -> Jump:
        """Return a jump of the other process with the original's indices.

        Factors of extra variables become numbers in the rate. Their guards and changes are dropped. The factors and the
        guards of complements become formulas in the rate.
        """
        variables = self._original.variables
        rate = jump.rate
        for variable, taken in jump.factors:
            name = self._names[variable]
            if name in self._extra_values:
                rate = Call("times", (rate, Number(max(self._extra_values[name] - taken, 0.0))))
            elif name in self._complements:
                rate = Call("times", (rate, lower(call("max", plus(Symbol(name), Number(-taken)), ZERO))))
        for variable, need in jump.guards:
            if self._names[variable] in self._complements:
                rate = Call("times", (rate, lower(call("leq", Number(need), Symbol(self._names[variable])))))

        def renumbered(pairs: tuple[tuple[int, float], ...]) -> tuple:
            named = ((self._names[variable], number) for variable, number in pairs)
            return tuple(sorted((variables[name], number) for name, number in named if name in variables))

        return replace(
            jump,
            rate=self.formula(rate),
            factors=renumbered(jump.factors),
            guards=renumbered(jump.guards),
            change=renumbered(jump.change),
        )

    def _event(self, event: Event) -> Event:
        """Return a translated event without its id, and without assignments that change no variable of the original."""
        assignments = {name: self.formula(value) for name, value in event.assignments if name not in self._extra_values}
        effective = [(name, value) for name, value in sorted(assignments.items()) if cancel(value) != Symbol(name)]
        return replace(
            event,
            id="",
            trigger=self.formula(event.trigger),
            assignments=tuple(effective),
            delay=event.delay and self.formula(event.delay),
            priority=event.priority and self.formula(event.priority),
        )

    def _effective_events(self, system: System) -> list[Event]:
        """Return the translated events of a system that change a variable of the original."""
        return [event for event in map(self._event, system.events) if event.assignments]

    def check_only_rates_differ(self, observed: list[str]) -> None:
        """Refuse if the initial states, observed amounts or events differ, or a changing extra variable is read."""
        original, other = self._original, self._other
        for name, index in original.variables.items():
            if name not in other.variables or other.initial[other.variables[name]] != original.initial[index]:
                raise UnsupportedError(f"the two models do not start with the same {name}")
        formulas = [other.amounts[name] for name in observed] + other.switch_times
        for event in other.events:
            formulas += [event.trigger, event.delay or ZERO, event.priority or ZERO, *dict(event.assignments).values()]
        for variable in sorted(variables_read_by(other, *other.jumps, *formulas)):
            name = self._names[variable]
            if name in self._extra_values and name in self._changing:
                raise UnsupportedError(f"{name}, which the original lacks, outlasts the reaction that makes it")
        for name in observed:
            if self.formula(original.amounts[name]) != self.formula(other.amounts[name]):
                raise UnsupportedError(f"the two models have different formulas for {name}")
        if self._effective_events(original) != self._effective_events(other):
            raise UnsupportedError("the two models have different events")
