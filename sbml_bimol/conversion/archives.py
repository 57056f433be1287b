"""The changes that keep the SED-ML and the manifest of an archive true to its converted model."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sbml_bimol.explore.sedml_coverage import sedml_coverage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.network.model import Network
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sedml.editing import SedmlEditor, pointers_into
from sbml_bimol.wording import format_list


def observed_ids(model: Model) -> list[str]:
    """Return the ids in a model whose values the SED-ML of its archive reads, in sorted order."""
    source = model.source
    documents = source.archive.sedml_documents if source.archive else []
    pointers = [pointer for document in documents for pointer in pointers_into(document, source.location)]
    ids = {pointer.target.id_in(model.network) for pointer in pointers if pointer.is_read}
    return sorted(filter(None, ids))


class ModelChanges(NamedTuple):
    """What a conversion has done to a model, as far as its SED-ML is concerned.

    Attributes:
        new_ids: The id that each parameter or reaction now has, if that is another. A local parameter is named "R.k".
        rate_ids: For each observed reaction that was replaced, the id of a parameter that follows its original law.
        has_new_steps: Whether there are chains or tokens, which make the model stiff.
        rewritten: The result, if it was rewritten for a tool. Only such a rewrite can remove an element.
        new_species: The parameters that have become species with the same ids.
    """

    new_ids: Mapping[str, str] = {}
    rate_ids: Mapping[str, str] = {}
    has_new_steps: bool = False
    rewritten: Network | None = None
    new_species: Collection[str] = ()


class AdaptedEntries(NamedTuple):
    """The new content of each archive entry that must change with its model, and the notes and warnings on that."""

    entries: dict[str, bytes]
    diagnostics: list[Diagnostic]


def adapt_entries(model: Model, changes: ModelChanges, tool: str | None) -> AdaptedEntries:
    """Return the SED-ML and manifest entries of a model's archive that must change with its conversion for a tool.

    SED-ML that lies beside a model outside an archive is not adapted, and only gets a warning.
    """
    source = model.source
    document = model.document
    adapted = AdaptedEntries(entries={}, diagnostics=[])
    if source.archive is None:
        if source.experiments:
            message = (
                "The SED-ML beside this model is copied as it is, so its targets and solver may no longer suit. "
                "To have it adapted, convert the archive as one file."
            )
            adapted.diagnostics.append(diagnose(Code.SEDML_NOT_ADAPTED, message))
        return adapted
    level = document.getLevel(), document.getVersion()
    for sedml in source.archive.sedml_documents:
        editor = SedmlEditor(sedml, source.location)
        if any(note.code == Code.LEVEL_RAISED for note in model.reshaping_notes):
            editor.raise_level(*level, document.getSBMLNamespaces().getURI())
        adapted.diagnostics.extend(_move_targets(editor, model, changes))
        if changes.has_new_steps:
            adapted.diagnostics.extend(_adapt_solvers(editor, tool))
        if editor.changed:
            adapted.entries[sedml.name] = source.archive.packed_like(sedml.name, editor.document.to_bytes())
    adapted.entries.update(source.archive.manifest_with_level(source.location, *level))
    if changes.has_new_steps and any(experiment.is_steady_state for experiment in source.experiments):
        message = (
            "The SED-ML asks for a steady state. With the new steps, a solver that does not start near it can find "
            "another root, with negative amounts. Have the tool simulate first, or run a long time course."
        )
        adapted.diagnostics.append(diagnose(Code.SEDML_STEADY_STATE, message))
    for name in source.archive.copasi_files:
        message = (
            f"The archive also holds {name}, which is not converted. COPASI opens that file and not the SBML, "
            "so write the result as a .xml file for COPASI."
        )
        adapted.diagnostics.append(diagnose(Code.UNCONVERTED_COPY, message, name))
    # What was not understood was not adapted either, which matters even if no new step is fitted to a range.
    warnings = sedml_coverage(model).diagnostics
    adapted.diagnostics.extend(warning for warning in warnings if warning.code == Code.SEDML_NOT_UNDERSTOOD)
    return adapted


def _move_targets(editor: SedmlEditor, model: Model, changes: ModelChanges) -> list[Diagnostic]:
    """Aim a SED-ML entry at the parameters that replace its targets. Note each, and warn of targets that are gone."""
    entry = editor.document.name
    diagnostics = []
    for pointer in editor.pointers():
        name = pointer.target.id_in(model.network)
        if name is None:
            if pointer.target.key and model.reshaping_notes:
                label = pointer.target.label
                message = f"{entry} aims at {label}, which the flattened model does not have under that id."
                diagnostics.append(diagnose(Code.SEDML_TARGET_MISSING, message, pointer.target.key))
            continue
        moved = {**changes.new_ids, **changes.rate_ids} if pointer.is_read else changes.new_ids
        new_id = moved.get(name, name)
        result = changes.rewritten
        # A parameter that a tool's rewrite has made a species is no longer where it was.
        needs_a_parameter = new_id != name or name in model.network.parameters
        if name in changes.new_species and pointer.means_a_value and (not result or name in result.species):
            editor.aim_at_species(pointer, name)
            diagnostics.append(diagnose(Code.SEDML_TARGET_MOVED, f"In {entry}, {name} is now a species.", name))
        elif result and not (new_id in result.parameters if needs_a_parameter else result.declares(name)):
            message = f"{entry} aims at {name}, which the tool could not take as it was. That target is now missing."
            diagnostics.append(diagnose(Code.SEDML_TARGET_MISSING, message, name))
        elif new_id != name and pointer.means_a_value:
            editor.aim_at_parameter(pointer, new_id)
            diagnostics.append(diagnose(Code.SEDML_TARGET_MOVED, f"In {entry}, {name} is now {new_id}.", name))
    return diagnostics


def _adapt_solvers(editor: SedmlEditor, tool: str | None) -> list[Diagnostic]:
    """Give a SED-ML entry ODE solvers for a stiff model. Note that, and warn of stochastic runs for an unnamed tool."""
    entry = editor.document.name
    diagnostics = []
    replaced = editor.use_stiff_solvers()
    if replaced:
        message = f"In {entry}, CVODE replaces the solver {format_list(replaced)}, which cannot take a stiff model."
        diagnostics.append(diagnose(Code.SEDML_SOLVER_REPLACED, message, entry))
    if removed := editor.remove_limits_on_steps():
        message = f"In {entry}, the limit {format_list(removed)} on steps was removed, as a stiff model would hit it."
        diagnostics.append(diagnose(Code.SEDML_LIMIT_REMOVED, message, entry))
    if editor.is_stochastic and not tool:
        message = f"{entry} has stochastic runs. Give --for with the tool that will make them."
        diagnostics.append(diagnose(Code.SEDML_STOCHASTIC_RUNS, message, entry))
    return diagnostics
