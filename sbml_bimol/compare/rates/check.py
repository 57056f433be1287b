"""The rate check: the converted model's effective rates against the original's, at the original's states.

It takes no stiff simulation, and sees a wrong coefficient whatever the horizon.
"""

from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_bimol.compare.bound_molecules import changed_reactions
from sbml_bimol.compare.rates.pairing import Firings, Part, paired_off
from sbml_bimol.compare.rates.probes import SWITCHED_ON, lifted, switched_off
from sbml_bimol.compare.rates.rules_and_events import differing_formulas
from sbml_bimol.compare.result import RateCheck, Rates
from sbml_bimol.engines.fast.balance import Balance, balance
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.propensities import read_by
from sbml_bimol.engines.system import Jump, System, build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.kinetics.elementary import elementary_terms
from sbml_bimol.kinetics.recognise import NotMassActionError, Recogniser
from sbml_bimol.network.term import Term
from sbml_bimol.sbml.read.document import Model

_MOST_CELLS, _MOST_STATES = 3_000_000, 20_000
_STATES_FOR_PAIRING = 200
_ROUNDING = 1e-9
_SAME_RATE = 0.01  # Ten times the error of a default conversion.

NetChange = tuple[tuple[str, float], ...]
Sums = dict[str, list[Term]]  # By reaction.


@dataclass(frozen=True)
class _Group:
    """Jumps of the two models, by their indices, that have one net change and are compared as a whole."""

    change: NetChange
    before: list[int]
    after: list[int]


def _sums(model: Model, reactions: Set[str], species: Set[str], continuous: bool) -> Sums:
    """The terms of those of the `reactions` that have a rational law, and list only the original's `species`.

    Among molecules a difference stays whole, as its parts would add noise.
    """
    reader, sums = elementary_terms(model.values, Recogniser(model.values)), {}
    for name, reaction in model.network.reactions.items():
        if name not in reactions or any(p.species not in species for p in reaction.reactants + reaction.products):
            continue
        with suppress(NotMassActionError):
            terms = reader.of(reaction)
            if continuous or (len(terms) > 1 and not any(term.numerator.subtracted for term in terms)):
                sums[name] = terms
    return sums


class _Pair:
    """The two models, read in one way. Each term of a law that has changed is a jump of its own."""

    def __init__(
        self,
        models: tuple[Model, Model],
        like: VisitedStates,
        literal: bool,
        continuous: bool,
        sums: list[Sums] | None = None,
    ) -> None:
        """They get the size of the system that `like` is of."""
        self._models, self._reading = models, (like, literal, continuous)
        ours, theirs = (model.network.reactions for model in models)
        self._changed = {name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name)}
        known = models[0].network.species.keys()
        self._sums = sums or [_sums(model, self._changed, known, continuous) for model in models]
        self.before, self.after = (
            build_system(model, like.system.size, literal, continuous, two_way=like.system.two_way, terms=terms)
            for model, terms in zip(models, self._sums, strict=True)
        )
        self.fast = FastSpecies(self.after, self.after.variables.keys() - self.before.variables.keys())

    def rates(self, visits: VisitedStates) -> tuple[np.ndarray, Balance]:
        return visits.seen_by(self.before).formulas.table(), balance(self.fast, visits.seen_by(self.after))

    def rates_of(self, group: _Group, bound: Set[int], visits: VisitedStates) -> tuple[np.ndarray, Balance]:
        """Those that one group needs, with the fast species that hold any of the variables in `bound`."""
        formulas, before = visits.seen_by(self.before).formulas, np.zeros((len(visits.times), len(self.before.jumps)))
        for index in group.before:
            before[:, index] = formulas.propensity(self.before.jumps[index])
        if not np.nan_to_num(before, posinf=0.0, neginf=0.0).any():  # It is then measured against the other reactions.
            before = formulas.table()
        holders = {variable for variable, holds in self.fast.holds.items() if not bound.isdisjoint(holds)}
        releasing = (index for index, taken in enumerate(self.fast.takes) if not holders.isdisjoint(taken))
        return before, balance(self.fast, visits.seen_by(self.after), {*group.after, *releasing})

    @cached_property
    def switched_on(self) -> "_Pair":
        """With a trace in place of each constant that is zero, so that a reaction that is off shows its law."""
        original, converted = self._models
        names = switched_off(original)
        promoted = [name.replace(".", "_") for name in names]
        shared = set(switched_off(converted)).intersection([*names, *promoted])
        models = (
            original.with_values(dict.fromkeys(names, SWITCHED_ON)),
            converted.with_values(dict.fromkeys(shared, SWITCHED_ON)),
        )
        traced = _Pair(models, *self._reading, self._sums) if names else self
        # A trace can give a law a second sign, and so a jump that this pair has no index for.
        alike = (len(traced.before.jumps), len(traced.after.jumps)) == (len(self.before.jumps), len(self.after.jumps))
        return traced if alike else self

    def groups(self, visits: VisitedStates) -> Iterator[_Group]:
        """Of the jumps that do not stand in both models as they are."""
        wholes = {change: self._without_alike(whole) for change, whole in self._by_net_change().items()}
        several = [whole for whole in wholes.values() if len(whole.before) > 1 or len(whole.after) > 1]
        samples = self._samples(visits, sum(several, Part([], []))) if several else []
        for change, whole in wholes.items():
            for part in paired_off(whole, samples) if whole in several and whole.before and whole.after else [whole]:
                if part.before or part.after:
                    yield _Group(change, part.before, part.after)

    def _by_net_change(self) -> dict[NetChange, Part]:
        names, others = list(self.before.variables), list(self.after.variables)
        found: dict[NetChange, Part] = {}
        for index, jump in enumerate(self.before.jumps):
            change = tuple(sorted((names[variable], round(step, 9)) for variable, step in jump.change))
            found.setdefault(change, Part([], [])).before.append(index)
        for index, net in enumerate(self.fast.net):
            steps = ((others[variable], step) for variable, step in net.items())
            if change := tuple(sorted(each for each in steps if each[0] in self.before.variables)):
                found.setdefault(change, Part([], [])).after.append(index)
        return found

    def _without_alike(self, whole: Part) -> Part:
        before, after = [], list(whole.after)
        for index in whole.before:
            twins = (other for other in after if self.are_twins(index, other))
            # Two laws that were written differently may only look alike because a constant is zero.
            if self.before.jumps[index].reaction in self._changed:
                twins = (other for other in twins if self.switched_on.are_twins(index, other))
            if (twin := next(twins, None)) is None:
                before.append(index)
            else:
                after.remove(twin)
        return Part(before, after)

    def are_twins(self, index: int, other: int) -> bool:
        return self.before.jumps[index].label == self.after.jumps[other].label and self.have_one_law([index], [other])

    def have_one_law(self, before: list[int], after: list[int]) -> bool:
        """Whether some jumps of the two models have the very same formulas."""
        ours = [_law(self.before.jumps[index], self.before) for index in before]
        return ours == [_law(self.after.jumps[index], self.after) for index in after]

    def _samples(self, visits: VisitedStates, every: Part) -> list[Firings]:
        """At the visits, at states where `every` jump has its species, and there with all constants switched on."""
        ours, theirs = [self.before.jumps[i] for i in every.before], [self.after.jumps[j] for j in every.after]
        places = [(self, visits.thinned(_STATES_FOR_PAIRING, visits.weights))]
        for pair, switch_on in ((self, False), (self.switched_on, True)):
            places.append((pair, lifted(lifted(visits, self.before, ours, switch_on), self.after, theirs, switch_on)))
        samples = []
        for pair, states in places:
            before, after = pair.rates(states)
            tables = (np.nan_to_num(each, posinf=0.0, neginf=0.0) for each in (before, after.fluxes))
            samples.append(Firings(*(states.weights[:, None] * table for table in tables)))
        return samples


def _law(jump: Jump, system: System) -> object:
    names = list(system.variables)
    return jump.rate, *(
        [(names[variable], number) for variable, number in part] for part in (jump.factors, jump.guards)
    )


def _totals(group: _Group, weights: np.ndarray, before: np.ndarray, after: Balance) -> tuple[float, float, float]:
    """The firings in the original, those in the converted model, and those by which the two differ."""
    one, other = before[:, group.before].sum(axis=1), after.fluxes[:, group.after].sum(axis=1)
    known = np.isfinite(one)  # Where the original's own law is undefined, there is nothing to be true to.
    one, other, weights = one[known], np.nan_to_num(other[known], posinf=0.0), weights[known]
    return float(weights @ np.abs(one)), float(weights @ np.abs(other)), float(weights @ np.abs(one - other))


def check_rates(
    original: Model, converted: Model, visits: VisitedStates, literal: bool, noticeable: Mapping[str, float]
) -> Rates:
    """`noticeable` is, for each species, the least change that the comparison of the models can see."""
    pair = counted = _Pair((original, converted), visits, literal, visits.system.continuous)
    most = min(_MOST_STATES, _MOST_CELLS // max(len(pair.after.jumps), 1) + 100)
    visits = visits.thinned(most, np.sqrt(visits.weights))
    if not pair.fast.linear:
        pair = _Pair((original, converted), visits, literal, continuous=True)
    before, after = pair.rates(visits)
    firings = _firings(pair, counted, visits)
    rewritten = changed_reactions(original, converted)[0]
    checks = []
    for group in pair.groups(visits):
        fired = float(firings[group.before].sum()) if group.before else _totals(group, visits.weights, before, after)[1]
        seen = any(fired * abs(step) >= noticeable[name] for name, step in group.change)
        error = _error(pair, group, visits, before, after)
        if not seen:
            error = max((e for e in (error, _idle_error(pair, group, visits)) if e is not None), default=None)
        jumps = [pair.before.jumps[i] for i in group.before] or [pair.after.jumps[j] for j in group.after]
        error = 0.0 if error and error < _ROUNDING else error
        if error or any(jump.reaction in rewritten for jump in jumps if group.before):
            kind = "reaction" if group.before else "new reaction"
            checks.append(RateCheck(", ".join(dict.fromkeys(jump.label for jump in jumps)), kind, error, seen, fired))
    checks += differing_formulas(visits.seen_by(pair.before), pair.after)
    duration, names = visits.weights.sum() or 1.0, list(pair.after.variables)
    means = {
        name: float(visits.weights @ visits.states[:, i] / duration) for name, i in visits.system.variables.items()
    }
    means |= {names[variable]: float(visits.weights @ amount / duration) for variable, amount in after.amounts.items()}
    totals = [visits.weights @ np.nan_to_num(np.abs(rates), posinf=0.0).sum(axis=1) for rates in (before, after.fluxes)]
    return Rates(checks, float(totals[1] / totals[0]) if totals[0] > 0 else None, means)


def _firings(pair: _Pair, counted: _Pair, visits: VisitedStates) -> np.ndarray:
    """Of each of the original's jumps in `pair`. Those at whole counts are taken if the `counted` pair has them."""
    alike = [jump.label for jump in pair.before.jumps] == [jump.label for jump in counted.before.jumps]
    return np.asarray(visits.weights @ visits.seen_by((counted if alike else pair).before).fluxes())


def _error(pair: _Pair, group: _Group, visits: VisitedStates, before: np.ndarray, after: Balance) -> float | None:
    """As a share of the original's firings. None if neither model has any."""
    original, converted, gap = _totals(group, visits.weights, before, after)
    if original or not converted:
        return gap / original if original else None
    flux = np.nan_to_num(after.fluxes[:, group.after].sum(axis=1, keepdims=True), posinf=0.0)
    if (visits.weights @ np.abs(np.nan_to_num(before, posinf=0.0) - flux) < _SAME_RATE * converted).any():
        return 1.0  # It is one of the original's terms with the wrong products, however small that term is.
    # Any other reaction that the original lacks is measured against the turnover of its least busy species.
    turnovers = []
    for name, step in group.change:
        steps = [abs(dict(jump.change).get(pair.before.variables[name], 0)) for jump in pair.before.jumps]
        turnovers.append(float(visits.weights @ np.nan_to_num(np.abs(before)) @ steps) / abs(step))
    return gap / max(gap, min(turnovers))


def _idle_error(pair: _Pair, group: _Group, visits: VisitedStates) -> float | None:
    """At states where the reaction would fire. What its complexes hold there counts too, as no marginal shows it."""
    if all(each.have_one_law(group.before, group.after) for each in (pair, pair.switched_on)):
        return 0.0  # A large network has hundreds of these, the halves of reversible reactions, and probes take long.
    system, indices = (pair.before, group.before) if group.before else (pair.after, group.after)
    jumps = [system.jumps[index] for index in indices]
    names = list(system.variables)
    for switch_on in (False, True):
        probed = pair.switched_on if switch_on else pair
        probes = lifted(visits, system, jumps, switch_on)
        variables = probed.after.variables
        read = {variables[names[variable]] for variable in read_by(system, *jumps) if names[variable] in variables}
        before, after = probed.rates_of(group, read, probes)
        if switch_on and group.after and not _totals(group, probes.weights, before, after)[1]:
            return None  # Plain numbers do not follow the constant, and are right for the value that it has.
        if (error := _error(probed, group, probes, before, after)) is not None:
            free, held = probes.seen_by(probed.after).states, after.held(probed.fast)
            flux = np.nan_to_num(np.abs(after.fluxes[:, group.after]), posinf=0.0).sum(axis=1) + 1e-300
            shares = [np.nan_to_num(held[v] / (held[v] + free[:, v] + 1e-300)) for v in read if v in held]
            return float(max([error, *(np.average(share, weights=flux) for share in shares)]))
    return None
