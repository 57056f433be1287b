"""Runs of one jump process that carry the likelihood ratio of another.

The weight W of a run is how many times more likely the other process is to make that very run:

    log W = Σ over firings of log(b/a) − ∫ (Σb − Σa) dt

Here a and b are the rates of the two processes, each summed over the jumps that have the same net change.
"""

from collections import defaultdict
from dataclasses import replace

from sbml_bimol.engines.propensities import read_by
from sbml_bimol.engines.system import Contrast, Jump, System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import simplified
from sbml_bimol.network.expression import ZERO, Call, Expr, Number, Symbol, cancel, symbols
from sbml_bimol.network.model import Event

NetChange = tuple[tuple[int, float], ...]


def weighted_by(original: System, other: System, observed: list[str]) -> System:
    """The original, with the contrasts that weigh its runs. Refuses unless the two differ in their rates alone."""
    translation = _Translation(original, other)
    translation.check_all_but_rates(observed)
    own: dict[NetChange, list[int]] = defaultdict(list)
    theirs: dict[NetChange, list[Jump]] = defaultdict(list)
    for index, jump in enumerate(original.jumps):
        own[tuple(sorted(jump.change))].append(index)
    for jump in translation.jumps():
        theirs[jump.change].append(jump)
    jumps, contrasts = list(original.jumps), []
    for change in dict.fromkeys([*own, *theirs]):
        ours, others = [original.jumps[index] for index in own[change]], theirs[change]
        if [translation.law(jump) for jump in ours] == [translation.law(jump) for jump in others]:
            continue
        timed = any(jump.timed for jump in (*ours, *others))
        contrasts.append(Contrast(tuple(own[change]), tuple(others), timed))
        if timed:
            # The integral of a timed rate has no closed form. So each process also gets the other's jumps, without
            # their effect. The total rates are then equal, and the integral is zero.
            contrasts.append(Contrast(tuple(range(len(jumps), len(jumps) + len(others))), tuple(ours), timed))
            jumps += [replace(jump, change=()) for jump in others]
    moments = list(dict.fromkeys([*original.switch_times, *map(translation.formula, other.switch_times)]))
    shared = translation.parts_of([jump.rate for contrast in contrasts for jump in contrast.other])
    return replace(original, jumps=jumps, contrasts=contrasts, switch_times=moments, shared=shared)


class _Translation:
    """Puts the other process in terms of the original's variables. Its further ones must not move, or not matter."""

    def __init__(self, original: System, other: System) -> None:
        self._original, self._other, self._names = original, other, list(other.variables)
        self._shared: dict[str, Expr] = {}
        further = [name for name in other.variables if name not in original.variables]
        self._constants = {name: other.initial[other.variables[name]] for name in further}
        self._moving = {self._names[variable] for jump in other.jumps for variable, _ in jump.change}
        for event in other.events:
            assigned = ((name, value) for name, value in event.assignments if name in self._constants)
            self._moving |= {name for name, value in assigned if self.formula(value) != self.formula(Symbol(name))}

    def formula(self, expr: Expr) -> Expr:
        """With the further variables at their initial values, and without what that makes needless."""
        return simplified(expr, self._symbol)

    def _symbol(self, symbol: Symbol) -> Expr:
        name = symbol.id
        if name not in self._other.shared:
            return Number(self._constants[name]) if name in self._constants else symbol
        if name not in self._shared:
            self._shared[name] = self.formula(self._other.shared[name])
        return symbol if isinstance(self._shared[name], Call) else self._shared[name]

    def parts_of(self, formulas: list[Expr]) -> dict[str, Expr]:
        """The shared parts that some translated formulas need."""
        needed = {name for formula in formulas for name in symbols(formula)}
        for name, part in reversed(self._shared.items()):  # Each part comes after those that it reads.
            if name in needed:
                needed.update(symbols(part))
        return {name: part for name, part in self._shared.items() if name in needed}

    def law(self, jump: Jump) -> object:
        return self.formula(jump.rate), sorted(jump.factors), sorted(jump.guards)

    def jumps(self) -> list[Jump]:
        """Those that change a variable of the original."""
        return [jump for jump in map(self._jump, self._other.jumps) if jump.change]

    def _jump(self, jump: Jump) -> Jump:
        variables, rate = self._original.variables, jump.rate
        for variable, taken in jump.factors:
            if (name := self._names[variable]) in self._constants:
                rate = Call("times", (rate, Number(max(self._constants[name] - taken, 0.0))))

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
        """Without what cannot matter: its id, and assignments that change no variable of the original."""
        assignments = {name: self.formula(value) for name, value in event.assignments if name not in self._constants}
        effective = [(name, value) for name, value in sorted(assignments.items()) if cancel(value) != Symbol(name)]
        return replace(
            event,
            id="",
            trigger=self.formula(event.trigger),
            assignments=tuple(effective),
            delay=event.delay and self.formula(event.delay),
            priority=event.priority and self.formula(event.priority),
        )

    def check_all_but_rates(self, observed: list[str]) -> None:
        original, other = self._original, self._other
        for name, index in original.variables.items():
            if name not in other.variables or other.initial[other.variables[name]] != original.initial[index]:
                raise UnsupportedError(f"the two models do not start with the same {name}")
        formulas = [other.amounts[name] for name in observed] + other.switch_times
        for event in other.events:
            formulas += [event.trigger, event.delay or ZERO, event.priority or ZERO, *dict(event.assignments).values()]
        for variable in sorted(read_by(other, *other.jumps, *formulas)):
            if (name := self._names[variable]) in self._constants and name in self._moving:
                raise UnsupportedError(f"{name}, which the original lacks, outlasts the reaction that makes it")
        for name in observed:
            if self.formula(original.amounts[name]) != self.formula(other.amounts[name]):
                raise UnsupportedError(f"the two models have different formulas for {name}")
        before, after = ([self._event(event) for event in system.events] for system in (original, other))
        if [event for event in before if event.assignments] != [event for event in after if event.assignments]:
            raise UnsupportedError("the two models have different events")
