"""Writing a plan into a copy of the model."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import (
    ONE,
    Expr,
    Symbol,
    symbols,
)
from sbml_bimol.network.model import Counts
from sbml_bimol.network.stated import StatedRange
from sbml_bimol.reduce.plan import Complex, LastStep, Part, Plan
from sbml_bimol.reduce.tokens import Tokens
from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.read.document import Model, to_text
from sbml_bimol.sbml.read.network import local_id, local_parameters
from sbml_bimol.sbml.write.coefficients import Coefficients
from sbml_bimol.sbml.write.editor import PREFIX, Editor
from sbml_bimol.sbml.write.laws import Laws
from sbml_bimol.sbml.write.powers import guard_notes, guard_powers
from sbml_bimol.sbml.write.references import References
from sbml_bimol.sbml.write.steps import Step, Steps
from sbml_bimol.sbml.write.tokens import TokenWriter
from sbml_bimol.sbml.write.total_amounts import TotalAmountRewriter
from sbml_bimol.wording import listed


@dataclass(frozen=True)
class WriteRequest:
    """Each item of `rewritten` and `respelled` is one reaction's channels."""

    rewritten: Sequence[Sequence[Channel]]
    respelled: Sequence[Sequence[Channel]]
    falling: bool | None  # None keeps each spelling.
    freeze: bool = False
    ranges: Sequence[StatedRange] = ()
    live: Collection[str] = ()  # Ids that will be changed, and so must not be frozen.
    observed: Collection[str] = ()  # Ids that something outside the model reads.
    with_volumes: bool = False  # Even where no replaced law has them: COPASI sees mass action only so.
    fixed_as_molecules: bool = False  # Whether a repeated fixed reactant becomes F*(F-1) once it is not listed.
    tokens: Tokens = field(default_factory=Tokens)  # The starts of their routes are among the `rewritten`.


@dataclass(frozen=True)
class Written:
    sbml: str
    complexes: dict[str, Counts]
    tokens: dict[str, Counts]
    steps: list[Step]
    epsilon_id: str | None
    promoted: dict[str, str]
    rates: dict[str, str]  # For each observed reaction that was replaced, the id of its rate.
    diagnostics: list[Diagnostic]


def write_plan(model: Model, plan: Plan, task: WriteRequest) -> Written:
    return _Writer(model, plan, task).write()


class _Writer:
    def __init__(self, model: Model, plan: Plan, task: WriteRequest) -> None:
        self.plan, self.task, self.network = plan, task, model.network
        self.ranges = {stated.id: stated for stated in task.ranges}
        self.editor = Editor(model)
        laws = (self.network.reactions[channels[0].reaction].law or ONE for channels in task.rewritten)
        named = {name for law in laws for name in symbols(law)}
        self.laws = Laws(self.editor, self.network.compartments if task.with_volumes else named)
        self.references = References(self.editor)
        self.steps = Steps(self.editor, self.laws, self.references, task.falling)
        self.chained = {step.channel.label: step for step in plan.structure.last_steps}
        self.ids: list[list[str]] = []  # Of each complex, by level.
        self.lifts: list[tuple[LastStep, Channel, Expr, Expr]] = []  # The arguments of `_add_lifts`.

    def write(self) -> Written:
        task, complexes = self.task, self.plan.structure.complexes
        for index, formed in enumerate(complexes):
            self.ids.append([self._add_complex(formed, level) for level in range(self.plan.structure.levels[index])])
        self.tokens = TokenWriter(self.steps, task.tokens)
        formed_as = {name: formed for names, formed in zip(self.ids, complexes, strict=True) for name in names}
        holdings = {name: formed.holds for name, formed in formed_as.items() if not formed.sensing}
        tokens: dict[str, Counts] = {name: {} for name in formed_as if name not in holdings} | self.tokens.holdings
        indirect = {*self.chained, *self.tokens.routes}
        replaced = {c.reaction for each in task.rewritten for c in each if c.label != c.reaction or c.label in indirect}
        self.meaning = TotalAmountRewriter(self.editor, self.laws, holdings | tokens, replaced)
        self.coefficients = Coefficients(
            self.editor, self.laws, self.meaning, self.plan.epsilon, task.freeze, task.live
        )
        self.constants = [self._binding_constants(index) for index in range(len(complexes))]
        for channels in task.respelled:
            self.laws.respell(channels, bool(task.falling))
        for channels in task.rewritten:
            self._rewrite(channels)
        for index in range(len(complexes)):
            self._add_binding_steps(index)
        for lift in self.lifts:
            self._add_lifts(*lift)
        diagnostics = self.coefficients.diagnostics + self.meaning.adapt_events()
        self.meaning.adapt_constraints()
        self.meaning.redirect_rates()
        rates = self.meaning.rates_of(task.observed)
        diagnostics += self._mend_the_rest()
        epsilon = self.coefficients.epsilon.id if (holdings or tokens) and not task.freeze else None
        self.editor.withdraw_wrong_units()
        return Written(
            sbml=to_text(self.editor.document),
            complexes=holdings,
            tokens=tokens,
            steps=self.steps.written,
            epsilon_id=epsilon,
            promoted=self.editor.promoted,
            rates=rates,
            diagnostics=diagnostics,
        )

    def _mend_the_rest(self) -> list[Diagnostic]:
        """Guard fractional powers, drop annotations that restate an old law, and repair links. Return notes on that."""
        changed = [channels[0].reaction for channels in (*self.task.rewritten, *self.task.respelled)]
        touched = {s for step in self.chained.values() for s in (*step.channel.reactants, *step.channel.products)}
        touched |= {name for route in self.tokens.routes.values() for name in route.term.gives}
        guarded = guard_powers(self.editor, touched, set(changed))
        changed += [name for name in guarded if name in self.editor.reactions]
        stale = [name for name in changed if annotation.drop_restated_law(self.editor.reactions[name])]
        self.references.repair_links()
        message = f"The annotation PropensityType of {listed(stale)} restated the old law, and was dropped."
        return guard_notes(guarded) + diagnose_each(Code.ANNOTATION_DROPPED, message, stale)

    def _name(self, part: Part, level: int = 0) -> str:
        return self.ids[part][level] if isinstance(part, int) else part

    def _side(self, parts: Sequence[Part], level: int = 0) -> Counter[str]:
        return Counter(self._name(part, level) for part in parts)

    def _add_complex(self, formed: Complex, level: int) -> str:
        stem, words = f"Y{len(self.ids) + 1}" + f"_L{level}" * bool(level), self.steps.readable(formed.holds)
        role, holds = "complex", formed.holds
        if formed.sensing:
            stem, words, role, holds = f"{formed.channels[0].stem}_{stem}", f"has met {words}", "token", {}
        return self.steps.species(
            stem, words, role, self._name(formed.parts[0]), holds, **({"level": level} if level else {})
        )

    def _binding_constants(self, index: int) -> tuple[Symbol, Symbol]:
        name, parts = self._name(index), self._side(self.plan.structure.complexes[index].parts)
        stem = name.removeprefix(PREFIX)
        return (
            self.coefficients.scaled(f"kon_{stem}", self.plan.binding[index], parts, self._volume(index)),
            self.coefficients.scaled(f"koff_{stem}", self.plan.unbinding[index], {name: 1}, self._volume(index)),
        )

    def _volume(self, index: int) -> Expr:
        return self.laws.step_volume([*self._side(self.plan.structure.complexes[index].parts), self._name(index)])

    def _add_binding_steps(self, index: int) -> None:
        """A first complex forms at level 0, drops from level to level, and falls apart at the deepest."""
        names, formed, (on, off) = self.ids[index], self.plan.structure.complexes[index], self.constants[index]
        only_read = self._side([part for part in formed.parts if formed.sensing and isinstance(part, str)])

        def add(role: str, stem: str, words: str, left: Counts, right: Counts, coefficient: Expr) -> None:
            element = self.steps.reaction(stem, words)
            self.steps.fill(element, role, formed.channels, left, right, coefficient, self._volume(index))

        for level, name in enumerate(names):
            parts, stem, label = (
                self._side(formed.parts, level),
                name.removeprefix(PREFIX),
                self.laws.species[name].name,
            )
            if not (formed.is_first and level):
                add("binding", f"bind_{stem}", f"formation of {label}", parts, {name: 1, **only_read}, on)
            if formed.is_first and name != names[-1]:
                add("drop", f"drop_{stem}", f"drop of {label}", {name: 1}, {names[level + 1]: 1}, off)
            else:
                add("unbinding", f"unbind_{stem}", f"dissociation of {label}", {name: 1}, parts - only_read, off)

    def _add_lifts(self, step: LastStep, channel: Channel, coefficient: Expr, volume: Expr) -> None:
        """Below level 0, a last step only lifts its complex by one level."""
        for level in range(1, len(self.ids[step.bindings[0]])):
            lift = self.steps.reaction(f"lift_{channel.stem}_L{level}", f"{channel.label} (lift from level {level})")
            left, right = self._side(step.parts, level), self._side(step.parts, level - 1)
            self.steps.fill(lift, "lift", [channel], left, right, coefficient, volume, fixed=channel.fixed)

    def _rewrite(self, channels: Sequence[Channel]) -> None:
        """The reaction itself becomes the last step, so its id, notes and annotations stay where they are."""
        origin = channels[0].reaction
        original, reaction = self.editor.reactions[origin], self.network.reactions[origin]
        for parameter in [p.getId() for p in local_parameters(original.getKineticLaw())]:
            self.editor.promote(local_id(origin, parameter))  # A rule cannot read a local parameter.
        self.references.strip(original)
        if len(channels) > 1 or channels[0].label in self.chained or channels[0].label in self.tokens.routes:
            annotation.qualify_as_part(original)
        in_law = {name for channel in channels for name in self._species_of(channel)}
        modifiers = [name for name in self.references.former_modifiers(origin) if name not in in_law]
        for channel in map(self._with_room_for_fixed, channels):
            element, route = original, self.tokens.routes.get(channel.label)
            if channel.label != channels[0].label:
                words = ["reverse"] * channel.backward + [f"term {channel.term + 1}"] * bool(channel.term)
                element = self.steps.reaction(channel.stem, f"{reaction.name or origin} ({', '.join(words)})")
            if not element.isSetName():
                element.setName(f"{origin} (last step)" if route or channel.label in self.chained else origin)
            taken = [p.species for p in (reaction.products if channel.backward else reaction.reactants)]
            present = {*self._species_of(channel), *channel.fixed}
            absent = [name for name in [*taken, *modifiers * (element is original)] if name not in present]
            if route:
                start = self.steps.reaction(f"start_{channel.stem}", f"{channel.label} (start)")
                self._add_step(start, f"start_{channel.stem}", channel, [], self.tokens.first(channel.label))
                self.tokens.add_moves(channel.label, element, absent, self.coefficients)
            else:
                self._add_step(element, origin if element is original else channel.stem, channel, absent)

    def _with_room_for_fixed(self, channel: Channel) -> Channel:
        """Fixed reactants stay listed only where that makes two reactants at most. Otherwise they are modifiers."""
        step = self.chained.get(channel.label)
        if (len(step.parts) if step else channel.order) + sum(channel.fixed.values()) <= 2:
            return channel
        coefficient = self.laws.with_separate_fixed(channel) if self.task.fixed_as_molecules else channel.coefficient
        products = Counter(channel.products) - Counter(channel.fixed)
        return replace(channel, coefficient=coefficient, products=dict(products), fixed={})

    def _species_of(self, channel: Channel) -> list[str]:
        route = self.tokens.routes.get(channel.label)
        return [*route.term.species, *route.term.gives] if route else [*channel.reactants, *channel.products]

    def _add_step(self, element: Any, stem: str, channel: Channel, absent: list[str], token: str = "") -> None:
        """The channel itself, or the last step of its chain. It may make a `token` too."""
        step, stated = self.chained.get(channel.label), self.ranges.get(channel.label)
        left = self._side(step.parts) if step else channel.reactants
        right = self._products_of(step, channel) if step else channel.products
        right = {token: 1, **right} if token else right
        volume = self.laws.step_volume([*left, *right, *channel.fixed, *absent])
        bindings = [self.constants[index] for index in step.bindings] if step else []
        coefficient = self.coefficients.last(stem, channel, bindings, left, volume)
        role = "start" if token else "last" if step else "direct"
        limits = annotation.range_children(stated, self.plan.epsilon) if stated else []
        self.steps.fill(element, role, [channel], left, right, coefficient, volume, absent, channel.fixed, limits)
        if step and step.uses_up:
            self.lifts.append((step, channel, coefficient, volume))

    def _products_of(self, step: LastStep, channel: Channel) -> Counts:
        """A fixed reactant that has become a modifier is no product either."""
        unlisted = Counter(step.channel.fixed) - Counter(channel.fixed)
        return dict(Counter({self._name(part): count for part, count in step.products.items()}) - unlisted)
