"""Reads a libSBML document into a `Network`."""

import math
from typing import Any

import libsbml

from sbml_bimol.network.expression import ONE, ZERO, Expr, Number, Symbol
from sbml_bimol.network.model import Compartment, Event, Network, Parameter, Participant, Reaction, Species
from sbml_bimol.network.units import Factor, Unit, combine
from sbml_bimol.sbml.annotation import read_marks
from sbml_bimol.sbml.mathml import MathReader
from sbml_bimol.sbml.read.packages import package_that_changes_reactions

# Level 2 predefines these units, unless a model redefines them.
_LEVEL_2_UNITS: dict[str, Unit] = {
    "substance": (Factor("mole"),),
    "volume": (Factor("litre"),),
    "area": (Factor("metre", exponent=2),),
    "length": (Factor("metre"),),
    "time": (Factor("second"),),
}
# The quantity that the size of a compartment measures, by its number of dimensions.
_SIZE_UNITS = {3: "volume", 2: "area", 1: "length"}
# A unit whose scale or exponent reaches these is treated as undeclared, since its size could overflow.
# They are rules of thumb, far beyond any real unit.
_SCALE_LIMIT = 100
_EXPONENT_LIMIT = 30


def local_id(reaction: str, parameter: str) -> str:
    """Return the id that a reaction's local parameter has in a network. It cannot clash, as no SBML id has a dot."""
    return f"{reaction}.{parameter}"


def local_parameters(law: Any) -> list[Any]:
    """Return the local parameters of a kinetic law of any level, or none if there is no law."""
    if law is None:
        return []
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())


def read_units(definition: Any) -> Unit | None:
    """Return the unit of a unit definition, or None if it is empty or one of its numbers is out of bounds."""
    factors = tuple(
        Factor(
            kind=libsbml.UnitKind_toString(unit.getKind()),
            scale=unit.getScale(),
            multiplier=unit.getMultiplier(),
            exponent=unit.getExponentAsDouble(),
        )
        for unit in definition.getListOfUnits()
    )
    usable = factors and all(
        abs(factor.scale) < _SCALE_LIMIT and 0 < factor.multiplier < math.inf and abs(factor.exponent) < _EXPONENT_LIMIT
        for factor in factors
    )
    return combine((factors, 1)) if usable else None


def read_network(document: Any, marked: bool = True) -> Network:
    """Return the network of a flat document. Unless `marked` is set, a conversion's annotations are not looked for."""
    return _Reader(document).network(marked)


class _Reader:
    """Reads one document, and collects the parameters that turn up in its reactions on the way."""

    def __init__(self, document: Any) -> None:
        self.model = model = document.getModel()
        self.is_level_3 = document.getLevel() > 2
        self.math = MathReader(model)
        self.units = {definition.getId(): read_units(definition) for definition in model.getListOfUnitDefinitions()}
        self.parameters = {p.getId(): self._parameter(p.getId(), p) for p in model.getListOfParameters()}
        self.declared_variable = {p.getId() for p in model.getListOfParameters() if not p.getConstant()}
        self.targets: set[str] = set()  # A rule, an initial assignment or an event sets these ids.
        self.package = package_that_changes_reactions(document)
        fbc = model.getPlugin("fbc")
        self.flux_balance = fbc is not None and bool(fbc.getStrict() or fbc.getNumFluxBounds())

    def _unit(self, name: str) -> Unit | None:
        """Return the unit that an id names: a definition, one that Level 2 predefines, or a base unit. Else None."""
        if name in self.units:
            return self.units[name]
        if not self.is_level_3 and name in _LEVEL_2_UNITS:
            return _LEVEL_2_UNITS[name]
        return combine(((Factor(name),), 1)) if libsbml.UnitKind_forName(name) != libsbml.UNIT_KIND_INVALID else None

    def _default_unit(self, quantity: str) -> Unit | None:
        """Return the model's unit for a quantity such as "substance", "volume", "extent" or "time"."""
        if not self.is_level_3:
            return self._unit("substance" if quantity == "extent" else quantity)
        return self._unit(getattr(self.model, f"get{quantity.title()}Units")())

    def _parameter(self, name: str, element: Any) -> Parameter:
        """Read a global or local parameter, and give it the id `name`."""
        value = element.getValue() if element.isSetValue() else None
        return Parameter(id=name, value=value, unit=self._unit(element.getUnits()))

    def _compartment(self, element: Any) -> Compartment:
        """Read a compartment. One without units gets the model's default for its number of dimensions."""
        dimensions = element.getSpatialDimensionsAsDouble()
        unit = self._unit(element.getUnits())
        if not element.isSetUnits() and dimensions in _SIZE_UNITS:
            unit = self._default_unit(_SIZE_UNITS[dimensions])
        size = element.getSize() if element.isSetSize() else None
        dimensionless = dimensions == 0 and (not self.is_level_3 or size is None)
        return Compartment(id=element.getId(), size=size, dimensionless=dimensionless, unit=unit)

    def _species(self, element: Any, compartments: dict[str, Compartment]) -> Species:
        """Read a species, with the model's unit and conversion factor where it has none of its own."""
        compartment = compartments.get(element.getCompartment())
        own_unit = element.isSetSubstanceUnits()
        unit = self._unit(element.getSubstanceUnits()) if own_unit else self._default_unit("substance")
        implicit = (
            not self.is_level_3 and "substance" not in self.units and element.getSubstanceUnits() in ("", "substance")
        )
        return Species(
            id=element.getId(),
            name=element.getName(),
            compartment=element.getCompartment(),
            initial_amount=element.getInitialAmount() if element.isSetInitialAmount() else None,
            initial_concentration=element.getInitialConcentration() if element.isSetInitialConcentration() else None,
            is_amount=element.getHasOnlySubstanceUnits() or compartment is None or compartment.dimensionless,
            boundary=element.getBoundaryCondition(),
            constant=element.getConstant(),
            conversion_factor=element.getConversionFactor() or self.model.getConversionFactor() or None,
            unit=unit,
            unit_declared=unit is not None and not implicit,
            size_unit=self._unit(element.getSpatialSizeUnits()) if element.isSetSpatialSizeUnits() else None,
        )

    def _participant(self, reference: Any) -> Participant:
        """Read a reactant or a product. In Level 3, a stoichiometry with an id is also recorded as a parameter."""
        species = reference.getSpecies()
        name = reference.getId()
        formula = self.math.read(reference.getStoichiometryMath())
        if formula is not None:
            return Participant(species, formula, variable=not isinstance(formula, Number))
        value = reference.getStoichiometry() / reference.getDenominator()
        if name and self.is_level_3:
            self.parameters[name] = Parameter(id=name, value=value, unit=())
            if not reference.getConstant():
                self.declared_variable.add(name)
            if name in self.targets:
                return Participant(species, Symbol(name), variable=True, id=name)
        return Participant(species, ONE if value == 1 else Number(value), id=name)

    def _obstacle(self, element: Any) -> str | None:
        """Return why a reaction must not be rewritten, whatever its law is, or None if it may be."""
        law = element.getKineticLaw()
        fbc = element.getPlugin("fbc")
        if self.package:
            return f"the model uses the SBML package {self.package}, which changes what a reaction means"
        if self.flux_balance or (fbc is not None and (fbc.isSetLowerFluxBound() or fbc.isSetUpperFluxBound())):
            return "it is under flux bounds (fbc), which separate steps would not keep"
        if law is not None and {law.getTimeUnits(), law.getSubstanceUnits()} - {"", "time", "substance"}:
            return "its law declares units of its own"
        return None

    def _reaction(self, element: Any) -> Reaction:
        """Read a reaction, and record its local parameters under their `local_id`."""
        name = element.getId()
        law = element.getKineticLaw()
        scope: dict[str, Expr] = {}
        for parameter in local_parameters(law):
            qualified = local_id(name, parameter.getId())
            self.parameters[qualified] = self._parameter(qualified, parameter)
            scope[parameter.getId()] = Symbol(qualified)
        return Reaction(
            id=name,
            name=element.getName(),
            reactants=tuple(self._participant(element.getReactant(i)) for i in range(element.getNumReactants())),
            products=tuple(self._participant(element.getProduct(i)) for i in range(element.getNumProducts())),
            law=self.math.read(law, scope),
            reversible=element.getReversible(),
            fast=element.isSetFast() and element.getFast(),
            obstacle=self._obstacle(element),
        )

    def _event(self, element: Any, index: int) -> Event:
        """Read an event. One without an id is named after its position, as in "#1"."""
        trigger = element.getTrigger()
        has_flags = self.is_level_3 and trigger is not None
        return Event(
            id=element.getId() or f"#{index + 1}",
            trigger=self.math.read(trigger) or ZERO,
            assignments=tuple(self._formulas(element.getListOfEventAssignments(), "getVariable").items()),
            delay=self.math.read(element.getDelay()),
            priority=self.math.read(element.getPriority()),
            initially_true=trigger.getInitialValue() if has_flags else True,
            persistent=trigger.getPersistent() if has_flags else True,
            values_from_trigger_time=element.getUseValuesFromTriggerTime(),
        )

    def _formulas(self, elements: Any, target_getter: str) -> dict[str, Expr]:
        """Return the formulas of some rules or assignments by their target, which the method `target_getter` gives.

        Each target is also added to `targets`. One without a formula is left out of the result.
        """
        formulas = {}
        for element in elements:
            target = getattr(element, target_getter)()
            self.targets.add(target)  # Even without a formula, it is not constant.
            formula = self.math.read(element)
            if formula is not None:
                formulas[target] = formula
        return formulas

    def network(self, marked: bool) -> Network:
        """Read the whole model. Rules and events come first, since reading a stoichiometry needs their targets."""
        model = self.model
        rules = list(model.getListOfRules())
        assignment_rules = self._formulas([rule for rule in rules if rule.isAssignment()], "getVariable")
        rate_rules = self._formulas([rule for rule in rules if rule.isRate()], "getVariable")
        initial_assignments = self._formulas(model.getListOfInitialAssignments(), "getSymbol")
        events = tuple(self._event(event, index) for index, event in enumerate(model.getListOfEvents()))
        compartments = {c.getId(): self._compartment(c) for c in model.getListOfCompartments()}
        species = {s.getId(): self._species(s, compartments) for s in model.getListOfSpecies()}
        reactions = {r.getId(): self._reaction(r) for r in model.getListOfReactions()}
        self.declared_variable.update(c.getId() for c in model.getListOfCompartments() if not c.getConstant())
        self.declared_variable.update(s.id for s in species.values() if not s.constant)
        return Network(
            id=model.getId(),
            compartments=compartments,
            species=species,
            parameters=self.parameters,
            reactions=reactions,
            assignment_rules=assignment_rules,
            rate_rules=rate_rules,
            algebraic_rules=tuple(filter(None, (self.math.read(rule) for rule in rules if rule.isAlgebraic()))),
            initial_assignments=initial_assignments,
            events=events,
            constraints=tuple(filter(None, map(self.math.read, model.getListOfConstraints()))),
            declared_variable=frozenset(self.declared_variable),
            rate_unit=combine((self._default_unit("extent"), 1), (self._default_unit("time"), -1)),
            time_unit=self._default_unit("time"),
            marks=read_marks(model, marked),
        )
