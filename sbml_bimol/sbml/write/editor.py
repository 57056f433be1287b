"""An `Editor` holds a copy of a model, and makes the small edits that a conversion consists of."""

import math
import re
from functools import cached_property
from typing import Any

import libsbml

from sbml_bimol.network.expression import Expr, Symbol, replace_symbols
from sbml_bimol.network.listing import unit_of
from sbml_bimol.network.units import Unit
from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.mathml import rename, to_node
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.network import read_units
from sbml_bimol.sbml.write.rule_units import parameters_with_wrong_units

# Every new id starts with this, except that of a local parameter which becomes global.
NEW_ID_PREFIX = "bimol_"

DIMENSIONLESS: Unit = ()

# The Systems Biology Ontology calls this term "quantitative systems description parameter".
_SBO_PARAMETER = 2

# From this level and version of SBML on, a rule whose units do not match its variable's is no error.
_FIRST_VERSION_WITH_LAX_UNITS = (2, 4)

_ID_ATTRIBUTE = re.compile(r'[\s:](?:meta)?id="([^"]+)"')


def is_local_id(name: str) -> bool:
    """Return whether an id stands for a local parameter, as "R.k" does for the parameter k of the reaction R."""
    return "." in name


def copy_metadata(source: Any, target: Any) -> None:
    """Copy what a curator attached to an element: its metaid, name, notes, annotation and uncertainties."""
    if source.isSetMetaId():
        target.setMetaId(source.getMetaId())
    if source.isSetName():
        target.setName(source.getName())
    if source.isSetNotes():
        target.setNotes(source.getNotesString())
    if source.isSetAnnotation():
        annotation.copy_annotation(source, target)
    distrib = source.getPlugin("distrib")
    if distrib is not None:
        for index in range(distrib.getNumUncertainties()):
            target.getPlugin("distrib").addUncertainty(distrib.getUncertainty(index))


class Editor:
    """Adds ids, units and parameters to a copy of a model, and keeps track of them.

    Attributes:
        network: The original model, which no edit changes.
        original_values: The values that the original's ids have at time zero.
        document: The libSBML document that is edited.
        model: The libSBML model in that document.
        sbml_version: The level and the version of that document.
        reactions: Its libSBML reactions by id, new ones too. libSBML itself would search for an id linearly.
        promoted: The global id of each local parameter that was moved to the model, by its local id ("R.k").
    """

    def __init__(self, model: Model) -> None:
        self.network = model.network
        self.original_values = model.values
        self.document = model.document.clone()
        self.model = self.document.getModel()
        self.sbml_version = (self.document.getLevel(), self.document.getVersion())
        self.reactions = {reaction.getId(): reaction for reaction in self.model.getListOfReactions()}
        self.promoted: dict[str, str] = {}
        self._taken_ids = set(_ID_ATTRIBUTE.findall(model.text))
        self._new_parameter_values: dict[str, float] = {}
        self._new_rule_variables: list[str] = []

    def reserve_id(self, stem: str, prefix: str = NEW_ID_PREFIX) -> str:
        """Return an unused id made of the prefix and the stem, with a number after them if that is taken.

        The id counts as taken from then on.
        """
        new_id = prefix + stem
        attempt = 1
        while new_id in self._taken_ids:
            attempt += 1
            new_id = f"{prefix}{stem}_{attempt}"
        self._taken_ids.add(new_id)
        return new_id

    def initial_value(self, name: str) -> float:
        """Return the value at time zero of a new parameter, or of an id of the original."""
        if name in self._new_parameter_values:
            return self._new_parameter_values[name]
        return self.original_values(name)

    def unit_of(self, expr: Expr) -> Unit | None:
        """Return the unit of an id of the original, or None if it has none or the expression is more than an id."""
        return unit_of(self.network, expr.id) if isinstance(expr, Symbol) else None

    @cached_property
    def _unit_ids(self) -> dict[Unit | None, str]:
        """Return the id of each unit that the model defines. `define_unit` adds to this table."""
        defined = {read_units(definition): definition.getId() for definition in self.model.getListOfUnitDefinitions()}
        return defined | {DIMENSIONLESS: "dimensionless"}

    def define_unit(self, unit: Unit) -> str:
        """Return the id of a unit, after adding a definition of it if the model has none."""
        if unit not in self._unit_ids:
            definition = self.model.createUnitDefinition()
            definition.setId(self.reserve_id("unit"))
            for factor in unit:
                element = definition.createUnit()
                element.setKind(libsbml.UnitKind_forName(factor.kind))
                element.setExponent(factor.exponent)
                element.setScale(factor.scale)
                element.setMultiplier(factor.multiplier)
            self._unit_ids[unit] = definition.getId()
        return self._unit_ids[unit]

    def add_parameter(
        self,
        parameter_id: str,
        *,
        role: str,
        value: float,
        unit: Unit | None,
        label: str | None = None,
        rule: Expr | None = None,
        sbo_term: int = _SBO_PARAMETER,
    ) -> Symbol:
        """Add a global parameter, and return its symbol. It is constant unless it has an assignment `rule`.

        The id must be free, as one from `reserve_id` is. The `role` goes into the annotation, and `value` is the one at
        time zero. The `label` becomes the SBML name, which is otherwise the id.
        """
        rule_math = None if rule is None else self.to_global_math(rule)
        element = self.model.createParameter()
        element.setId(parameter_id)
        element.setName(label or parameter_id)
        element.setSBOTerm(sbo_term)
        element.setConstant(rule is None)
        if rule is None or math.isfinite(value):
            element.setValue(value)
        if unit is not None:
            element.setUnits(self.define_unit(unit))
        annotation.set_origin(element, role)
        if rule_math is not None:
            assignment_rule = self.model.createAssignmentRule()
            assignment_rule.setVariable(parameter_id)
            assignment_rule.setMath(rule_math)
            self._new_rule_variables.append(parameter_id)
        self._new_parameter_values[parameter_id] = value
        return Symbol(parameter_id)

    def exempt_from_conversion_factor(self, species: Any) -> None:
        """Give a new libSBML species a conversion factor of 1, if it would otherwise get that of the model."""
        if self.model.isSetConversionFactor():
            species.setConversionFactor(self._neutral_conversion_factor)

    @cached_property
    def _neutral_conversion_factor(self) -> str:
        """The id of a new parameter of value 1."""
        return self.add_parameter(self.reserve_id("one"), label="one", role="unity", value=1.0, unit=DIMENSIONLESS).id

    @property
    def has_strict_units(self) -> bool:
        """Whether units that do not match are an error in this version of SBML, and not just a warning."""
        return self.sbml_version < _FIRST_VERSION_WITH_LAX_UNITS

    def unset_wrong_units(self) -> None:
        """Remove the units of each new parameter whose rule has other units, if that would make the file invalid.

        Where the original's units do not add up, neither do those of a rule that is made from its law.
        """
        if self._new_rule_variables and self.has_strict_units:
            for parameter in parameters_with_wrong_units(self.model, self._new_rule_variables):
                parameter.unsetUnits()

    def to_global_math(self, expr: Expr) -> Any:
        """Return a libSBML syntax tree that is valid anywhere in the model, by making its local parameters global.

        Each local parameter that the formula reads is moved to the model by `promote`.
        """

        def global_symbol(symbol: Symbol) -> Symbol:
            return Symbol(self.promote(symbol.id)) if is_local_id(symbol.id) else symbol

        return to_node(replace_symbols(expr, global_symbol))

    def promote(self, local_id: str) -> str:
        """Move the local parameter "R.k" to the model, unless that has been done, and return its global id.

        The id is "R_k" if that is free, which is what libSBML's own converter would give it.
        """
        if local_id in self.promoted:
            return self.promoted[local_id]
        reaction_id, parameter_id = local_id.split(".", 1)
        law = self.reactions[reaction_id].getKineticLaw()
        remove_from_law = law.removeLocalParameter if self.document.getLevel() > 2 else law.removeParameter
        local = remove_from_law(parameter_id)
        global_id = self.reserve_id(f"{reaction_id}_{parameter_id}", prefix="")
        parameter = self.model.createParameter()
        parameter.setId(global_id)
        parameter.setConstant(True)
        if local.isSetValue():
            parameter.setValue(local.getValue())
        if local.isSetUnits():
            parameter.setUnits(local.getUnits())
        if local.isSetSBOTerm():
            parameter.setSBOTerm(local.getSBOTerm())
        copy_metadata(local, parameter)
        if local.isSetName():  # COPASI looks parameters up by name, and local ones are often all "k1".
            parameter.setName(f"{local.getName()} ({reaction_id})")
        rename(law, {parameter_id: global_id})
        self.promoted[local_id] = global_id
        return global_id
