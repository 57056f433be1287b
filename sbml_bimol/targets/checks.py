"""The kinds of entry in a tool's table of checks, and the walk through such a table.

A check names one thing that a tool gets wrong, and finds the elements of a model that have it. It is a `Rewrite` if the
model can say the same in another way, a `Caveat` if only stochastic runs suffer, a `Setting` if the user can mend it in
the tool, and otherwise a `Refusal`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sbml_bimol.errors import InputError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite.draft import Draft
from sbml_bimol.wording import format_list

# A check finds this in place of an id if it concerns the model as a whole. No SBML id has a space.
WHOLE_MODEL = "the model"


def always(_: Model) -> list[str]:
    """Find the whole of any model."""
    return [WHOLE_MODEL]


@dataclass(frozen=True, kw_only=True)
class Check:
    """One thing that a tool gets wrong.

    Attributes:
        name: A short name for the manual and for tests.
        fault: What the tool does, as the rest of a sentence that starts with the tool's name.
        find: Returns the ids of the elements that have the feature.
        for_molecules: True or False limits the check to models that the tool runs as molecules, or to all others.
    """

    name: str
    fault: str
    find: Callable[[Model], Iterable[str]]
    for_molecules: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Refusal(Check):
    """A feature with which even an ODE run in the tool would fail or be wrong."""


@dataclass(frozen=True, kw_only=True)
class Rewrite(Check):
    """A feature that is written in another way, which the tool reads correctly.

    Attributes:
        remedy: A sentence on what is done.
        rewrite: Edits a draft, given the ids that were found.
        code: The code of the note or the warning that a user gets. It is None if no user would notice the change.
    """

    remedy: str
    rewrite: Callable[[Draft, Sequence[str]], None]
    code: Code | None = Code.REWRITTEN_FOR_TOOL


@dataclass(frozen=True, kw_only=True)
class Caveat(Check):
    """A feature with which the tool's ODE runs are right, but its stochastic runs are not."""

    code: Code


@dataclass(frozen=True, kw_only=True)
class Setting(Check):
    """A fault of the tool's default settings, which no file can mend. A note gives the settings to use.

    Attributes:
        advise: Returns a sentence with the settings that suit a model.
    """

    advise: Callable[[Model], str]


class Target(NamedTuple):
    """A tool that `--for` can name.

    Attributes:
        title: Its name as its makers write it.
        checks: Its table. Each check sees the model as the rewrites above it have left it.
        freezes: Whether it needs numbers as coefficients, and not rules that follow ε.
        makes_stochastic_runs: Whether it can run a model molecule by molecule.
        needs_falling_factorials: Whether such runs take a law as it is written, and do not turn X*X into X*(X-1).
        reads_units: Whether such runs turn moles into molecules, and do not take each unit of amount for one.
    """

    title: str
    checks: tuple[Check, ...]
    freezes: bool
    makes_stochastic_runs: bool
    needs_falling_factorials: bool
    reads_units: bool = False


def followed_by(new_ids: Mapping[str, str], later: Mapping[str, str]) -> dict[str, str]:
    """Return a table of new ids, in which those that were replaced again `later` have their latest form."""
    return {name: later.get(new_id, new_id) for name, new_id in new_ids.items()}


@dataclass
class Preparation:
    """A model on its way through the checks of a tool.

    Attributes:
        model: The model with the rewrites so far.
        diagnostics: The notes and warnings so far.
        promoted: The global id of each local parameter that was moved to the model, by its local id ("R.k").
        renamed: The present id of each parameter and reaction that has got another, by its id before the checks.
        built_in: The present ids whose values were written as numbers somewhere.
    """

    model: Model
    diagnostics: list[Diagnostic] = field(default_factory=list)
    promoted: dict[str, str] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)
    built_in: set[str] = field(default_factory=set)

    def apply(self, check: Rewrite, found: Sequence[str]) -> None:
        """Rewrite the elements that a check has found, and keep track of what becomes of the ids."""
        draft = Draft(self.model)
        check.rewrite(draft, found)
        self.model = draft.finished()
        new_ids = draft.promoted | draft.renamed
        self.promoted = followed_by(self.promoted, draft.renamed) | draft.promoted
        self.renamed = new_ids | followed_by(self.renamed, new_ids)
        self.built_in = {new_ids.get(name, name) for name in self.built_in | draft.built_in}


def prepare(target: Target, model: Model, *, has_molecules: bool) -> Preparation:
    """Take a model through the checks of a tool. Raise an `InputError` that names the cause if one refuses it."""
    preparation = Preparation(model)
    for check in target.checks:
        if check.for_molecules not in (None, has_molecules):
            continue
        found = list(dict.fromkeys(check.find(preparation.model)))
        if not found:
            continue
        finding = check.fault if found == [WHOLE_MODEL] else f"{check.fault} ({format_list(found)})"
        elements = [None if name == WHOLE_MODEL else name for name in found]
        if isinstance(check, Rewrite):
            preparation.apply(check, found)
            if check.code:
                message = f"{target.title} {finding}. {check.remedy}"
                preparation.diagnostics += diagnose_each(check.code, message, elements)
        elif isinstance(check, Caveat):
            preparation.diagnostics += diagnose_each(check.code, f"{target.title} {finding}.", elements)
        elif isinstance(check, Setting):
            message = f"{target.title} {finding}. {check.advise(preparation.model)}"
            preparation.diagnostics += diagnose_each(Code.SOLVER_SETTINGS, message, elements)
        else:
            raise InputError(f"{target.title.lower()} cannot run this model: it {finding}")
    return preparation
