"""The changes that keep the SED-ML and the manifest of an archive true to its converted model."""

from typing import NamedTuple

from sbml_bimol.explore.sedml_coverage import sedml_coverage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.plan import WrittenModel
from sbml_bimol.sedml.editing import SedmlEditor, pointers_into
from sbml_bimol.wording import format_list


def observed_ids(model: Model) -> list[str]:
    """Return the ids in a model whose values the SED-ML of its archive reads, in sorted order."""
    source = model.source
    documents = source.archive.sedml_documents if source.archive else []
    pointers = [pointer for document in documents for pointer in pointers_into(document, source.location)]
    ids = {pointer.target.id_in(model.network) for pointer in pointers if pointer.is_read}
    return sorted(filter(None, ids))


class AdaptedEntries(NamedTuple):
    """The new content of each archive entry that must change with its model, and the notes and warnings on that."""

    entries: dict[str, bytes]
    diagnostics: list[Diagnostic]


def adapt_entries(model: Model, written: WrittenModel, tool: str | None) -> AdaptedEntries:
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
        adapted.diagnostics.extend(_move_targets(editor, model, written))
        if written.complexes or written.tokens:
            adapted.diagnostics.extend(_adapt_solvers(editor, tool))
        if editor.changed:
            adapted.entries[sedml.name] = source.archive.packed_like(sedml.name, editor.document.to_bytes())
    adapted.entries.update(source.archive.manifest_with_level(source.location, *level))
    # What was not understood was not adapted either, which matters even if no new step is fitted to a range.
    warnings = sedml_coverage(model).diagnostics
    adapted.diagnostics.extend(warning for warning in warnings if warning.code == Code.SEDML_NOT_UNDERSTOOD)
    return adapted


def _move_targets(editor: SedmlEditor, model: Model, written: WrittenModel) -> list[Diagnostic]:
    """Aim a SED-ML entry at the parameters that replace its targets. Note each, and warn of targets that are gone."""
    entry = editor.document.name
    diagnostics = []
    for pointer in editor.pointers():
        name = pointer.target.id_in(model.network)
        moved = written.promoted | written.rate_ids if pointer.is_read else written.promoted
        if name in moved and pointer.means_a_value:
            editor.aim_at_parameter(pointer, moved[name])
            diagnostics.append(diagnose(Code.SEDML_TARGET_MOVED, f"In {entry}, {name} is now {moved[name]}.", name))
        elif name is None and pointer.target.key and model.reshaping_notes:
            message = f"{entry} aims at {pointer.target.label}, which the flattened model does not have under that id."
            diagnostics.append(diagnose(Code.SEDML_TARGET_MISSING, message, pointer.target.key))
    return diagnostics


def _adapt_solvers(editor: SedmlEditor, tool: str | None) -> list[Diagnostic]:
    """Give a SED-ML entry ODE solvers for a stiff model. Note that, and warn of stochastic runs for an unnamed tool."""
    entry = editor.document.name
    diagnostics = []
    replaced = editor.use_stiff_solvers()
    if replaced:
        message = f"In {entry}, CVODE replaces the solver {format_list(replaced)}, which cannot take a stiff model."
        diagnostics.append(diagnose(Code.SEDML_SOLVER_REPLACED, message, entry))
    if editor.is_stochastic and not tool:
        message = f"{entry} has stochastic runs. Give --for with the tool that will make them."
        diagnostics.append(diagnose(Code.SEDML_STOCHASTIC_RUNS, message, entry))
    return diagnostics
