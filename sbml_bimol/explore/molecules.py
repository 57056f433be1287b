"""Whether a model's amounts are numbers of molecules, and how many molecules one unit of amount stands for.

The converter and the validator both ask `natural_size`, so they take the same models for models of molecules.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.ode.trajectory import amount_formula
from sbml_bimol.engines.propensities import FormulaEvaluator
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.explore.exploration import DEFAULT_HORIZON
from sbml_bimol.explore.pilot_run import explore
from sbml_bimol.explore.watched import WatchedFormulas
from sbml_bimol.log import log
from sbml_bimol.network.arithmetic import AVOGADRO
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.network.expression import Number
from sbml_bimol.network.units import litres_in, molecules_in
from sbml_bimol.network.values import is_whole
from sbml_bimol.sbml.read.document import Model

# Moles in a known volume are counted if the most abundant species has between one and so many molecules. Beyond that,
# its noise is below 0.1%.
MANY_MOLECULES = 1e6
# Amounts without a unit that all stay below this are concentrations, even though their zeros at the start are whole. It
# is a rule of thumb.
_TRACE = 0.01
# That does not hold if a reaction makes a burst of this many molecules at once. It is a rule of thumb too.
_BURST = 8
# A rate is negative if it is below zero by this share of its peak, which is ten times the ODE solver's tolerance.
_CLEARLY_NEGATIVE = 1e-5


class SizeBasis(Enum):
    """What a system size rests on."""

    DECLARED = auto()  # The unit of the amounts is `item`.
    GUESSED = auto()  # The amounts are whole numbers without a unit.
    PHYSICAL = auto()  # The amounts are moles in a known volume.
    GIVEN = auto()  # An option gives the size.
    FORCED = auto()  # A size is needed, and whole numbers of moles are read as molecules for want of one.


@dataclass(frozen=True)
class Size:
    """A system size.

    Attributes:
        per_unit: The number of molecules in one unit of the model's amounts.
        basis: What that number rests on.
        note: The basis in words, for users. It is None for a size that the file declares.
    """

    per_unit: float
    basis: SizeBasis
    note: Diagnostic | None = None

    @property
    def is_given(self) -> bool:
        """Whether the user chose the size."""
        return self.basis is SizeBasis.GIVEN

    def is_as_written(self, model: Model) -> bool:
        """Tell whether one unit of amount is one molecule, in a model whose amounts are likely to be molecules."""
        return self.per_unit == 1 and model.values.molecules.are_likely


class LargestAmount(NamedTuple):
    """The amount that `--molecules` scales, and what to call it in a message."""

    amount: float
    kind: str


def natural_size(model: Model, t_end: float | None) -> Size | None:
    """Return the size that a model has by itself, or None if its amounts are not numbers of molecules.

    A unit is taken at its word. Whole numbers without a unit are only a guess, which the reactions must bear out. A
    model whose reactions were inferred from rate rules has no size.
    """
    if model.network.marks.rule_variables:
        return None
    size = _size_by_units_and_amounts(model, t_end)
    if size and size.basis is SizeBasis.GUESSED:
        with unless_refused():
            if not acts_on_molecules(model, size, t_end) or _has_only_traces(model, t_end):
                return None
    return size


def required_size(model: Model, molecules: float | None, volume: float | None, t_end: float | None) -> Size:
    """Return a size for a model that must have one: from an option, or else from any reading of its amounts.

    Raise an `UnsupportedError` if the option cannot be applied, or if there is none and no reading gives molecules.
    """
    if molecules:
        return _size_for_molecules(model, molecules, t_end)
    if volume:
        return _size_for_volume(model, volume)
    if size := _size_by_units_and_amounts(model, t_end):
        return size
    values, network = model.values, model.network
    if values.molecules.are_possible:
        doubt = "was an ODE" if network.marks.rule_variables else "declares moles"
        message = f"The model {doubt}, but its whole-number amounts were read as molecules."
        return Size(per_unit=1.0, basis=SizeBasis.FORCED, note=diagnose(Code.AMOUNTS_READ_AS_MOLECULES, message))
    name = next(name for name in network.species if name in network.free_species and not is_whole(values.amount(name)))
    raise UnsupportedError(
        f"the amount of {name}, {values.amount(name):g}, is not a number of molecules; "
        "give the model a size with --molecules N or --volume LITRES"
    )


def acts_on_molecules(model: Model, size: Size, t_end: float | None) -> bool:
    """Tell whether a model's reactions can be those of single molecules.

    Their steps must be whole, unless the model declares items, and no rate may turn negative along the ODE.
    """
    limit = build_system(model, size.per_unit, continuous=True)
    steps = [step for jump in limit.jumps for _, step in jump.change]
    if size.basis is SizeBasis.GUESSED:
        steps += _amounts_that_events_assign(limit)
    if size.basis is not SizeBasis.DECLARED and not all(map(is_whole, steps)):
        return False
    if all(isinstance(jump.rate, Number) and jump.rate.value >= 0 for jump in limit.jumps):
        return True
    rates = np.nan_to_num(early_states(model, limit, t_end).formulas.table(), posinf=0.0)
    return not (rates.min(axis=0) < -_CLEARLY_NEGATIVE * np.abs(rates).max(axis=0)).any()


def early_states(model: Model, limit: System, t_end: float | None) -> VisitedStates:
    """Return the states of a model's ODE up to `t_end` or the default horizon, in its deterministic `limit`."""
    return explore(model, t_end, allow_rough=True).up_to(t_end or DEFAULT_HORIZON).trajectory.visits(limit)


def largest_amount(model: Model, t_end: float | None) -> LargestAmount:
    """Return the largest finite initial amount of a free species, or their largest peak if all start at zero."""
    free_species = sorted(model.network.free_species)
    initial = [amount for name in free_species if (amount := model.values.amount(name)) < math.inf]
    if max(initial, default=0.0) > 0 or not free_species:
        return LargestAmount(max(initial, default=0.0), "initial amount")
    amounts = [amount_formula(model, name) for name in free_species]
    return LargestAmount(float(WatchedFormulas(explore(model, t_end, allow_rough=True), amounts).peaks.max()), "peak")


def log_size(size: Size | None, why_none: str = "the amounts are not numbers of molecules") -> None:
    """Log the size that was chosen and what it rests on, or else why there is none."""
    if size is None:
        log(f"size: none, as {why_none}")
        return
    reason = size.note.message if size.note else "The model declares its amounts as items."
    log(f"size: {size.per_unit:.6g} molecules per unit of amount. {reason}")


def _size_by_units_and_amounts(model: Model, t_end: float | None) -> Size | None:
    """Return the size that a model's units and amounts imply, or None. Its reactions need not bear that out.

    Moles give a size only if the largest amount comes to between 1 and `MANY_MOLECULES` molecules.
    """
    values = model.values
    if values.molecules.are_declared:
        return Size(per_unit=1.0, basis=SizeBasis.DECLARED)
    if values.molecules.are_likely:
        message = "The amounts are whole numbers without a unit, so they were read as molecules."
        return Size(per_unit=1.0, basis=SizeBasis.GUESSED, note=diagnose(Code.AMOUNTS_READ_AS_MOLECULES, message))
    free_species = model.network.free_species
    units = {molecules_in(model.network.species[name].unit) for name in free_species}
    per_unit = units.pop() if len(units) == 1 else None
    # A unit of single items that is not believed implies no size either.
    if not per_unit or per_unit == 1 or max(map(values.amount, free_species)) * per_unit > MANY_MOLECULES:
        return None
    count = largest_amount(model, t_end).amount * per_unit
    if not 1 <= count <= MANY_MOLECULES:
        return None
    message = f"By the model's own units, its largest amount is {count:.4g} molecules."
    return Size(per_unit=per_unit, basis=SizeBasis.PHYSICAL, note=diagnose(Code.SIZE_FROM_UNITS, message))


def _size_for_molecules(model: Model, molecules: float, t_end: float | None) -> Size:
    """Return the size at which the largest amount is so many molecules."""
    largest = largest_amount(model, t_end)
    if not largest.amount > 0:
        raise UnsupportedError("every species stays at zero, so --molecules has nothing to scale")
    per_unit = molecules / float(largest.amount)
    message = f"The largest {largest.kind} is {molecules:g} molecules; one unit of amount is {per_unit:.6g}."
    return Size(per_unit=per_unit, basis=SizeBasis.GIVEN, note=diagnose(Code.SIZE_FROM_OPTION, message, "--molecules"))


def _size_for_volume(model: Model, volume: float) -> Size:
    """Return the size at which the compartments have so many litres in all, at the same concentrations.

    Without units, volumes are taken for litres and amounts for moles.
    """
    values, network = model.values, model.network
    free_species = [species for name, species in network.species.items() if name in network.free_species]
    compartments = dict.fromkeys(species.compartment for species in free_species)
    litres = sum(values(name) * (litres_in(network.compartments[name].unit) or 0.0) for name in compartments)
    litres = litres or sum(map(values, compartments))
    units = {AVOGADRO if species.unit is None else molecules_in(species.unit) for species in free_species}
    molecules_in_unit = units.pop() if len(units) == 1 else None
    if not molecules_in_unit or not litres > 0:
        raise UnsupportedError("--volume needs one unit of moles or items for all species; use --molecules")
    per_unit = molecules_in_unit * volume / litres
    message = f"In {volume:g} litres, one unit of amount is {per_unit:.6g} molecules."
    return Size(per_unit=per_unit, basis=SizeBasis.GIVEN, note=diagnose(Code.SIZE_FROM_OPTION, message, "--volume"))


def _amounts_that_events_assign(limit: System) -> list[float]:
    """Return what the events would set the counts to: at the initial state, and with one more of every species."""
    initial = np.array(limit.initial, dtype=float)
    one_more = initial + (np.arange(len(initial)) < limit.counts)
    evaluate = FormulaEvaluator(limit, np.array([initial, one_more]))
    return [
        amount
        for event in limit.events
        for name, formula in event.assignments
        if limit.variables[name] < limit.counts
        for amount in evaluate(formula)
    ]


def _has_only_traces(model: Model, t_end: float | None) -> bool:
    """Tell whether the `largest_amount` is positive but far below one molecule, and no reaction makes a burst."""
    values, network = model.values, model.network
    made = [count for reaction in network.reactions.values() for count in values.side(reaction.products).values()]
    return max(made, default=0) < _BURST and 0 < largest_amount(model, t_end).amount < _TRACE
