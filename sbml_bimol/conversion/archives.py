"""The changes that keep the SED-ML and the manifest of an archive true to its converted model."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.plan import WrittenModel
from sbml_bimol.sedml.editing import SedmlEditor
from sbml_bimol.wording import format_list


def _sedml_parts(model: Model) -> Iterator[tuple[str, SedmlEditor]]:
    """Yield the name of each SED-ML entry in a model's archive, with those parts of it that concern this model."""
    archive = model.source.archive
    if archive is None:
        return

    def is_this_model(source: str, *, entry: str) -> bool:
        """Return whether the `source` of a model in a SED-ML entry names this model's file."""
        return archive.find_model_source(source, entry) == model.source.location

    for entry in archive.sedml_entries:
        yield entry, SedmlEditor(archive.parse_xml(entry), partial(is_this_model, entry=entry))


def observed_ids(model: Model) -> list[str]:
    """Return the ids in a model that the SED-ML of its archive refers to, in sorted order."""
    return sorted({target.id for _, parts in _sedml_parts(model) for _, target in parts.targets()})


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
    for name, parts in _sedml_parts(model):
        if any(note.code == Code.LEVEL_RAISED for note in model.reshaping_notes):
            parts.raise_level(*level, document.getSBMLNamespaces().getURI())
        adapted.diagnostics.extend(_move_targets(name, parts, model, written))
        if written.complexes or written.tokens:
            adapted.diagnostics.extend(_adapt_solvers(name, parts, tool))
        if parts.changed:
            adapted.entries[name] = parts.document.toxml("UTF-8")
    adapted.entries.update(source.archive.manifest_with_level(source.location, *level))
    return adapted


def _move_targets(entry: str, parts: SedmlEditor, model: Model, written: WrittenModel) -> list[Diagnostic]:
    """Aim a SED-ML entry at the parameters that replace its targets. Note each, and warn of targets that are gone."""
    moved = written.promoted | written.rate_ids
    diagnostics = []
    for element, target in parts.targets():
        if target.id in moved and target.attribute in ("", "value"):
            parts.aim_at_parameter(element, moved[target.id], target.attribute)
            message = f"In {entry}, {target.id} is now {moved[target.id]}."
            diagnostics.append(diagnose(Code.SEDML_TARGET_MOVED, message, target.id))
        elif target.id and not model.network.declares(target.id) and model.reshaping_notes:
            message = f"{entry} aims at {target.id}, which the flattened model does not have under that id."
            diagnostics.append(diagnose(Code.SEDML_TARGET_MISSING, message, target.id))
    return diagnostics


def _adapt_solvers(entry: str, parts: SedmlEditor, tool: str | None) -> list[Diagnostic]:
    """Give a SED-ML entry ODE solvers for a stiff model. Note that, and warn of stochastic runs for an unnamed tool."""
    diagnostics = []
    replaced = parts.use_stiff_solvers()
    if replaced:
        message = f"In {entry}, CVODE replaces the solver {format_list(replaced)}, which cannot take a stiff model."
        diagnostics.append(diagnose(Code.SEDML_SOLVER_REPLACED, message, entry))
    if parts.is_stochastic and not tool:
        message = f"{entry} has stochastic runs. Give --for with the tool that will make them."
        diagnostics.append(diagnose(Code.SEDML_STOCHASTIC_RUNS, message, entry))
    return diagnostics
