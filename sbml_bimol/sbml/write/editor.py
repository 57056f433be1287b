"""A copy of a model, with the small edits that a conversion is made of."""

import re
from collections.abc import Sequence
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
from sbml_bimol.sbml.write.rule_units import with_wrong_units

PREFIX = "bimol_"
SBO_PARAMETER = 2

_IDS = re.compile(r'[\s:](?:meta)?id="([^"]+)"')


def copy_identity(source: Any, target: Any) -> None:
    """Carry over what a curator attached to an element."""
    if source.isSetMetaId():
        target.setMetaId(source.getMetaId())
    if source.isSetName():
        target.setName(source.getName())
    if source.isSetNotes():
        target.setNotes(source.getNotesString())
    if source.isSetAnnotation():
        annotation.copy_annotation(source, target)
    if (uncertain := source.getPlugin("distrib")) is not None:
        for index in range(uncertain.getNumUncertainties()):
            target.getPlugin("distrib").addUncertainty(uncertain.getUncertainty(index))


class Editor:
    def __init__(self, model: Model) -> None:
        self.network, self.values = model.network, model.values
        self.document = model.document.clone()
        self.model = self.document.getModel()
        self.level = self.document.getLevel()
        self.reactions = {reaction.getId(): reaction for reaction in self.model.getListOfReactions()}
        self.promoted: dict[str, str] = {}
        self._taken = set(_IDS.findall(model.text))
        self._new_values: dict[str, float] = {}
        self._ruled: list[str] = []

    def new_id(self, stem: str, prefix: str = PREFIX) -> str:
        name, attempt = prefix + stem, 1
        while name in self._taken:
            attempt += 1
            name = f"{prefix}{stem}_{attempt}"
        self._taken.add(name)
        return name

    def value(self, name: str) -> float:
        return self._new_values[name] if name in self._new_values else self.values(name)

    @cached_property
    def _unit_ids(self) -> dict[Unit | None, str]:
        known = {read_units(definition): definition.getId() for definition in self.model.getListOfUnitDefinitions()}
        return known | {(): "dimensionless"}

    def unit_id(self, unit: Unit) -> str:
        if unit not in self._unit_ids:
            definition = self.model.createUnitDefinition()
            definition.setId(self.new_id("unit"))
            for factor in unit:
                element = definition.createUnit()
                element.setKind(libsbml.UnitKind_forName(factor.kind))
                element.setExponent(factor.exponent)
                element.setScale(factor.scale)
                element.setMultiplier(factor.multiplier)
            self._unit_ids[unit] = definition.getId()
        return self._unit_ids[unit]

    def unit_of(self, expr: Expr) -> Unit | None:
        """The units of an id of the original model."""
        return unit_of(self.network, expr.id) if isinstance(expr, Symbol) else None

    def parameter(
        self,
        name: str,
        label: str,
        role: str,
        value: float,
        unit: Unit | None,
        rule: Expr | None = None,
        sbo: int = SBO_PARAMETER,
        origins: Sequence[tuple[str, dict[str, object]]] = (),
    ) -> Symbol:
        """A new global parameter: a constant, or one that follows `rule`."""
        math = None if rule is None else self.math(rule)
        element = self.model.createParameter()
        element.setId(name)
        element.setName(label)
        element.setSBOTerm(sbo)
        element.setConstant(rule is None)
        if rule is None or abs(value) < float("inf"):
            element.setValue(value)
        if unit is not None:
            element.setUnits(self.unit_id(unit))
        annotation.mark(element, role, origins)
        if math is not None:
            assignment = self.model.createAssignmentRule()
            assignment.setVariable(name)
            assignment.setMath(math)
            self._ruled.append(name)
        self._new_values[name] = value
        return Symbol(name)

    def withdraw_wrong_units(self) -> None:
        """Where the original's units do not add up, neither do those of a rule made from its law.

        Before Level 2 Version 4 that is an error, so such a parameter declares none.
        """
        if self._ruled and (self.level, self.document.getVersion()) < (2, 4):
            for parameter in with_wrong_units(self.model, self._ruled):
                parameter.unsetUnits()

    def math(self, expr: Expr) -> Any:
        """A syntax tree for use anywhere in the model; the local parameters in it become global."""
        return to_node(replace_symbols(expr, lambda s: Symbol(self.promote(s.id)) if "." in s.id else s))

    def promote(self, local: str) -> str:
        """Move a local parameter to the model, under the name that libSBML's own converter would give it."""
        if local not in self.promoted:
            reaction, name = local.split(".", 1)
            law = self.reactions[reaction].getKineticLaw()
            old = law.removeLocalParameter(name) if self.level > 2 else law.removeParameter(name)
            new = self.model.createParameter()
            self.promoted[local] = self.new_id(f"{reaction}_{name}", prefix="")
            new.setId(self.promoted[local])
            new.setConstant(True)
            if old.isSetValue():
                new.setValue(old.getValue())
            if old.isSetUnits():
                new.setUnits(old.getUnits())
            if old.isSetSBOTerm():
                new.setSBOTerm(old.getSBOTerm())
            copy_identity(old, new)
            if old.isSetName():  # COPASI looks parameters up by name, and local ones are often all "k1".
                new.setName(f"{old.getName()} ({reaction})")
            rename(law, {name: self.promoted[local]})
        return self.promoted[local]
