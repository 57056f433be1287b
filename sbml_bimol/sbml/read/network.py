"""From a libSBML document to a `Network`."""

import math
from typing import Any

import libsbml

from sbml_bimol.network.expression import ONE, ZERO, Expr, Number, Symbol
from sbml_bimol.network.model import Compartment, Event, Network, Parameter, Participant, Reaction, Species
from sbml_bimol.network.units import Factor, Unit, combine
from sbml_bimol.sbml.annotation import read_marks
from sbml_bimol.sbml.mathml import MathReader

_LEVEL_2_UNITS: dict[str, Unit] = {
    "substance": (Factor("mole"),),
    "volume": (Factor("litre"),),
    "area": (Factor("metre", exponent=2),),
    "length": (Factor("metre"),),
    "time": (Factor("second"),),
}
_SIZE_UNITS = {3: "volume", 2: "area", 1: "length"}
_PACKAGES_THAT_CHANGE_REACTIONS = ("multi", "spatial", "arrays", "dyn")


def local_id(reaction: str, parameter: str) -> str:
    """A local parameter's id in a network. No SBML id holds a dot."""
    return f"{reaction}.{parameter}"


def local_parameters(law: Any) -> list[Any]:
    if law is None:
        return []
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())


def read_units(definition: Any) -> Unit | None:
    factors = tuple(
        Factor(libsbml.UnitKind_toString(u.getKind()), u.getScale(), u.getMultiplier(), u.getExponentAsDouble())
        for u in definition.getListOfUnits()
    )
    usable = factors and all(
        abs(f.scale) < 100 and 0 < f.multiplier < math.inf and abs(f.exponent) < 30 for f in factors
    )
    return combine((factors, 1)) if usable else None


def read_network(document: Any, marked: bool = True) -> Network:
    """Without `marked`, no time is spent looking for our annotation."""
    return _Reader(document).network(marked)


class _Reader:
    def __init__(self, document: Any) -> None:
        self.model = model = document.getModel()
        self.level = document.getLevel()
        self.math = MathReader(model)
        self.units = {definition.getId(): read_units(definition) for definition in model.getListOfUnitDefinitions()}
        self.parameters = {p.getId(): self._parameter(p.getId(), p) for p in model.getListOfParameters()}
        self.variable = {p.getId() for p in model.getListOfParameters() if not p.getConstant()}
        self.targets: set[str] = set()
        namespaces = document.getNamespaces()
        xml = libsbml.XMLNamespaces  # Through the class, for the reason given in `mathml`.
        uris = " ".join(xml.getURI(namespaces, index) for index in range(xml.getLength(namespaces)))
        self.package = next((p for p in _PACKAGES_THAT_CHANGE_REACTIONS if f"/{p}/version" in uris), None)
        fbc = model.getPlugin("fbc")
        self.flux_balance = fbc is not None and bool(fbc.getStrict() or fbc.getNumFluxBounds())

    def _unit(self, name: str) -> Unit | None:
        if name in self.units:
            return self.units[name]
        if self.level < 3 and name in _LEVEL_2_UNITS:
            return _LEVEL_2_UNITS[name]
        return combine(((Factor(name),), 1)) if libsbml.UnitKind_forName(name) != libsbml.UNIT_KIND_INVALID else None

    def _default_unit(self, quantity: str) -> Unit | None:
        if self.level < 3:
            return self._unit("substance" if quantity == "extent" else quantity)
        return self._unit(getattr(self.model, f"get{quantity.title()}Units")())

    def _parameter(self, name: str, element: Any) -> Parameter:
        return Parameter(name, element.getValue() if element.isSetValue() else None, self._unit(element.getUnits()))

    def _compartment(self, element: Any) -> Compartment:
        dimensions = element.getSpatialDimensionsAsDouble()
        unit = self._unit(element.getUnits())
        if not element.isSetUnits() and dimensions in _SIZE_UNITS:
            unit = self._default_unit(_SIZE_UNITS[dimensions])
        size = element.getSize() if element.isSetSize() else None
        return Compartment(element.getId(), size, dimensions == 0 and (self.level < 3 or size is None), unit)

    def _species(self, element: Any, compartments: dict[str, Compartment]) -> Species:
        compartment = compartments.get(element.getCompartment())
        own_unit = element.isSetSubstanceUnits()
        unit = self._unit(element.getSubstanceUnits()) if own_unit else self._default_unit("substance")
        implicit = self.level < 3 and "substance" not in self.units and element.getSubstanceUnits() in ("", "substance")
        return Species(
            element.getId(),
            element.getName(),
            element.getCompartment(),
            element.getInitialAmount() if element.isSetInitialAmount() else None,
            element.getInitialConcentration() if element.isSetInitialConcentration() else None,
            is_amount=element.getHasOnlySubstanceUnits() or compartment is None or compartment.dimensionless,
            boundary=element.getBoundaryCondition(),
            constant=element.getConstant(),
            conversion_factor=element.getConversionFactor() or self.model.getConversionFactor() or None,
            unit=unit,
            unit_declared=unit is not None and not implicit,
            size_unit=self._unit(element.getSpatialSizeUnits()) if element.isSetSpatialSizeUnits() else None,
        )

    def _participant(self, reference: Any) -> Participant:
        species, name = reference.getSpecies(), reference.getId()
        if (formula := self.math.read(reference.getStoichiometryMath())) is not None:
            return Participant(species, formula, variable=not isinstance(formula, Number))
        value = reference.getStoichiometry() / reference.getDenominator()
        if name and self.level > 2:
            self.parameters[name] = Parameter(name, value, ())
            if not reference.getConstant():
                self.variable.add(name)
            if name in self.targets:
                return Participant(species, Symbol(name), variable=True)
        return Participant(species, ONE if value == 1 else Number(value))

    def _obstacle(self, element: Any) -> str | None:
        law, fbc = element.getKineticLaw(), element.getPlugin("fbc")
        if self.package:
            return f"the model uses the SBML package {self.package}, which changes what a reaction means"
        if self.flux_balance or (fbc is not None and (fbc.isSetLowerFluxBound() or fbc.isSetUpperFluxBound())):
            return "it is under flux bounds (fbc), which separate steps would not keep"
        if law is not None and {law.getTimeUnits(), law.getSubstanceUnits()} - {"", "time", "substance"}:
            return "its law declares units of its own"
        return None

    def _reaction(self, element: Any) -> Reaction:
        name, law = element.getId(), element.getKineticLaw()
        scope: dict[str, Expr] = {}
        for parameter in local_parameters(law):
            qualified = local_id(name, parameter.getId())
            self.parameters[qualified] = self._parameter(qualified, parameter)
            scope[parameter.getId()] = Symbol(qualified)
        return Reaction(
            name,
            element.getName(),
            tuple(self._participant(element.getReactant(i)) for i in range(element.getNumReactants())),
            tuple(self._participant(element.getProduct(i)) for i in range(element.getNumProducts())),
            self.math.read(law, scope),
            element.getReversible(),
            element.isSetFast() and element.getFast(),
            self._obstacle(element),
        )

    def _event(self, element: Any, index: int) -> Event:
        trigger, modern = element.getTrigger(), self.level > 2 and element.getTrigger() is not None
        return Event(
            element.getId() or f"#{index + 1}",
            self.math.read(trigger) or ZERO,
            tuple(self._formulas(element.getListOfEventAssignments(), "getVariable").items()),
            self.math.read(element.getDelay()),
            self.math.read(element.getPriority()),
            initially_true=trigger.getInitialValue() if modern else True,
            persistent=trigger.getPersistent() if modern else True,
            values_from_trigger_time=element.getUseValuesFromTriggerTime(),
        )

    def _formulas(self, elements: Any, target_getter: str) -> dict[str, Expr]:
        found = {getattr(e, target_getter)(): formula for e in elements if (formula := self.math.read(e)) is not None}
        self.targets.update(
            getattr(e, target_getter)() for e in elements
        )  # Even without a formula, it is not constant.
        return found

    def network(self, marked: bool) -> Network:
        model = self.model
        rules = list(model.getListOfRules())
        assignment_rules = self._formulas([rule for rule in rules if rule.isAssignment()], "getVariable")
        rate_rules = self._formulas([rule for rule in rules if rule.isRate()], "getVariable")
        initial_assignments = self._formulas(model.getListOfInitialAssignments(), "getSymbol")
        events = tuple(self._event(event, index) for index, event in enumerate(model.getListOfEvents()))
        compartments = {c.getId(): self._compartment(c) for c in model.getListOfCompartments()}
        species = {s.getId(): self._species(s, compartments) for s in model.getListOfSpecies()}
        reactions = {r.getId(): self._reaction(r) for r in model.getListOfReactions()}
        self.variable.update(c.getId() for c in model.getListOfCompartments() if not c.getConstant())
        self.variable.update(s.id for s in species.values() if not s.constant)
        return Network(
            model.getId(),
            compartments,
            species,
            self.parameters,
            reactions,
            assignment_rules,
            rate_rules,
            tuple(filter(None, (self.math.read(rule) for rule in rules if rule.isAlgebraic()))),
            initial_assignments,
            events,
            tuple(filter(None, map(self.math.read, model.getListOfConstraints()))),
            frozenset(self.variable),
            combine((self._default_unit("extent"), 1), (self._default_unit("time"), -1)),
            read_marks(model, marked),
        )
