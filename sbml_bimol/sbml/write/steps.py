"""The new species and reactions of a conversion, as SBML elements."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, Symbol, symbols
from sbml_bimol.network.listing import Constant, constant
from sbml_bimol.network.model import Counts, equation
from sbml_bimol.network.units import combine, unit_text
from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.write.editor import PREFIX, Editor
from sbml_bimol.sbml.write.laws import Laws
from sbml_bimol.sbml.write.references import References

_SBO_STEPS = {"binding": 177, "collect": 177, "unbinding": 180, "release": 180, "drop": 182, "lift": 182, "draw": 182}
_SBO_REACTION = 176
_SBO_SPECIES = {"complex": 253, "token": 236}
_SBO_MASS_ACTION = 41


@dataclass(frozen=True)
class Step:
    """A reaction that the conversion wrote.

    Attributes:
        id: Its id in the result.
        role: binding, unbinding, last, or direct if it needs no chain. Between levels: drop or lift.
            For tokens: start, draw, collect, release or last.
        origins: The original reactions that it serves; "R:reverse" is the reverse of R, "R:2" its second term.
        reactants: Ids and their stoichiometries, as the file lists them.
        products: Likewise.
        coefficient: At time zero, for a law in concentrations.
        falling: Whether a repeated reactant is spelled X*(X-1).
        unit: That of the coefficient. Empty if the model declares none.
        constants: The original's parameters that the coefficient is made from.
    """

    id: str
    role: str
    origins: list[str]
    reactants: dict[str, int]
    products: dict[str, int]
    coefficient: float
    falling: bool
    unit: str = ""
    constants: list[Constant] = field(default_factory=list)

    @property
    def equation(self) -> str:
        return equation(self.reactants, self.products)


class Steps:
    def __init__(self, editor: Editor, laws: Laws, references: References, falling: bool | None) -> None:
        """If `falling` is None, each step keeps the spelling of its origin."""
        self.editor, self.laws, self.references, self._falling = editor, laws, references, falling
        self.written: list[Step] = []

    @cached_property
    def _no_conversion(self) -> str:
        return self.editor.parameter(self.editor.new_id("one"), "one", "unity", 1.0, ()).id

    def readable(self, counts: Counts) -> str:
        names = [self.laws.species[species].name or species for species in counts]
        return equation(
            dict(zip(names if len(set(names)) == len(names) else counts, counts.values(), strict=True)), {}, ""
        )

    def species(self, stem: str, words: str, role: str, beside: str, holds: Counts, **details: object) -> str:
        """A new species, in the compartment and units of the one `beside` it."""
        like, model = self.laws.species[beside], self.editor.model
        name, unit = self.editor.new_id(stem), like.unit
        label = f"{name.removeprefix(PREFIX)} ({words})"
        element = model.createSpecies()
        element.setId(name)
        element.setName(label)
        element.setSBOTerm(_SBO_SPECIES[role])
        element.setCompartment(like.compartment)
        element.setInitialAmount(0.0)
        element.setHasOnlySubstanceUnits(like.is_amount)
        element.setBoundaryCondition(False)
        element.setConstant(False)
        if like.conversion_factor:  # A complex is counted in reaction events, whatever its parts are counted in.
            unit = combine((unit, 1), (self.editor.unit_of(Symbol(like.conversion_factor)), -1))
        if model.isSetConversionFactor():
            element.setConversionFactor(self._no_conversion)
        if unit is not None and (like.unit_declared or like.conversion_factor):
            element.setSubstanceUnits(self.editor.unit_id(unit))
        if like.size_unit and not like.is_amount:
            element.setSpatialSizeUnits(self.editor.unit_id(like.size_unit))
        held = [("holds", {"species": species, "count": count}) for species, count in holds.items()]
        annotation.mark(element, role, held, **details)
        self.laws.species[name] = replace(like, id=name, name=label, unit=unit, conversion_factor=None)
        return name

    def reaction(self, stem: str, label: str) -> Any:
        element = self.editor.model.createReaction()
        element.setId(self.editor.new_id(stem))
        element.setName(label)
        element.createKineticLaw()
        if (self.editor.level, self.editor.document.getVersion()) == (3, 1):
            element.setFast(False)
        self.editor.reactions[element.getId()] = element
        return element

    def fill(
        self,
        element: Any,
        role: str,
        channels: Sequence[Channel],
        left: Counts,
        right: Counts,
        coefficient: Expr,
        volume: Expr | None = None,
        modifiers: Sequence[str] = (),
        fixed: Counts | None = None,
        limits: Sequence[annotation.Child] = (),
    ) -> None:
        """The `fixed` reactants are listed beside those on the `left`."""
        fixed, origin = fixed or {}, channels[0].reaction
        in_law = self.laws.fixed_in_law(channels[0]) if fixed else {}
        repeats = max(left.values(), default=0) > 1
        falling = repeats and (any(c.falling for c in channels) if self._falling is None else self._falling)
        reactants, products = {**left, **fixed}, {**right, **fixed} if role in ("lift", "start") else dict(right)
        self.references.add(element, origin, "Reactant", reactants)
        self.references.add(element, origin, "Product", products)
        read = (name for name in symbols(coefficient) if name in self.laws.species and name not in {*fixed, *right})
        self.references.add(element, origin, "Modifier", dict.fromkeys([*modifiers, *read], 1))
        element.setReversible(False)
        if not element.isSetSBOTerm():
            element.setSBOTerm(_SBO_STEPS.get(role, _SBO_REACTION))
        volume = volume or self.laws.step_volume([*left, *right])
        law = self.laws.step_law(volume, coefficient, {**left, **in_law}, falling)
        element.getKineticLaw().setMath(self.editor.math(law))
        element.getKineticLaw().setSBOTerm(_SBO_MASS_ACTION)
        annotation.mark(element, role, [*map(annotation.origin_child, channels), *limits])
        number, origins = evaluate(coefficient, self.editor.value), [each.label for each in channels]
        source = [] if role in ("binding", "unbinding", "drop") else symbols(channels[0].coefficient)
        own = [constant(self.editor.values, name) for name in source if name in self.editor.network.parameters]
        unit = unit_text(self.laws.coefficient_unit({**left, **in_law}, volume))
        self.written.append(Step(element.getId(), role, origins, reactants, products, number, falling, unit, own))
