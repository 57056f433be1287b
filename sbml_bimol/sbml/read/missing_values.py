"""Finds the ids that a formula reads, but that the model gives no value. In Antimony, a typing error makes one."""

import difflib
import re
from collections.abc import Collection, Iterable

from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import symbols
from sbml_bimol.network.model import Network
from sbml_bimol.wording import format_list

# The warning names this many ids, and seeks a near id only for those. It is a rule of thumb, which keeps it short.
_MOST_NAMED = 4

# These are the least of difflib's ratios at which an id is suggested. A parameter that nothing reads is likely to be
# the one meant, so it gets difflib's default. Any other id must be nearer, by a rule of thumb: one letter in five.
_LIKENESS_IF_UNREAD = 0.6
_LIKENESS_IF_READ = 0.8


def missing_value_warnings(network: Network) -> list[Diagnostic]:
    """Return a warning for each id that a formula reads, but that has no value at time zero."""
    valueless = ids_without_value(network)
    if not valueless:
        return []
    read = ids_read(network)
    missing = [name for name in valueless if name in read]
    entries = [f"`{name}`" for name in missing]
    for index, name in enumerate(missing[:_MOST_NAMED]):
        lacks_only_its_start = name in network.rate_rules or name in network.event_targets
        if not lacks_only_its_start and (meant := _id_meant_by(name, network, set(valueless), read)):
            entries[index] += f" (did you mean `{meant}`?)"
    named = format_list(entries, _MOST_NAMED)
    message = f"A formula reads an id that has no value: {named}. Give it a value, or correct its spelling."
    return diagnose_each(Code.VALUE_MISSING, message, missing)


def lacks_a_value(diagnostics: Iterable[Diagnostic]) -> bool:
    """Return whether the diagnostics of a model or a result warn of a missing value."""
    return any(diagnostic.code == Code.VALUE_MISSING for diagnostic in diagnostics)


def ids_read(network: Network) -> set[str]:
    """Return the ids that a formula reads, or that a species has as its conversion factor."""
    factors = {species.conversion_factor for species in network.species.values() if species.conversion_factor}
    return factors | {name for formula in network.formulas() for name in symbols(formula)}


def ids_without_value(network: Network) -> list[str]:
    """Return the parameters and the fixed species that get no initial value from a number, a rule or an assignment.

    By the convention of simulators, a species that reactions can change starts at 0, and a compartment has the size 1.
    """
    undeclared = [name for name, parameter in network.parameters.items() if parameter.value is None]
    undeclared += [
        name
        for name, species in network.species.items()
        if species.initial_amount is None and species.initial_concentration is None
        if name not in network.free_species and name not in network.rate_rules
    ]
    computed = {*network.assignment_rules, *network.initial_assignments, *network.algebraic_unknowns}
    return [name for name in undeclared if name not in computed]


def _id_meant_by(name: str, network: Network, valueless: Collection[str], read: Collection[str]) -> str | None:
    """Return the id with a value of which a name is most likely a misspelling, or None if none is near.

    An id that is in use is not suggested if it differs only in its digits, as numbered ids are alike by design.
    """
    others = [
        other for other in (*network.parameters, *network.species, *network.compartments) if other not in valueless
    ]
    for other in others:
        if other.casefold() == name.casefold():
            return other
    unread = [other for other in others if other in network.parameters and other not in read]
    other_stems = [other for other in others if re.sub(r"\d", "", other) != re.sub(r"\d", "", name)]
    for candidates, likeness in ((unread, _LIKENESS_IF_UNREAD), (other_stems, _LIKENESS_IF_READ)):
        if matches := difflib.get_close_matches(name, candidates, n=1, cutoff=likeness):
            return matches[0]
    return None
