"""Keeping the rest of an archive true to its converted model."""

from collections.abc import Iterator

from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.plan import Written
from sbml_bimol.sedml.editing import ModelParts
from sbml_bimol.wording import listed


def _parts(model: Model) -> Iterator[tuple[str, ModelParts]]:
    archive, location = model.source.archive, model.source.location
    for name in archive.sedml_entries if archive else ():
        assert archive
        yield name, ModelParts(archive.document(name), lambda source: archive.model_named(source, name) == location)  # noqa: B023


def observed_ids(model: Model) -> list[str]:
    return sorted({target.id for _, parts in _parts(model) for _, target in parts.targets()})


def adapted_entries(model: Model, written: Written, tool: str | None) -> tuple[dict[str, bytes], list[str], list[str]]:
    """The entries that must change, with notes and warnings."""
    entries, notes, warnings = dict[str, bytes](), list[str](), list[str]()
    source, document, moved = model.source, model.document, {**written.promoted, **written.rates}
    stiff = written.complexes or written.tokens
    if source.archive is None:
        if source.experiments:
            warnings.append(
                "The SED-ML beside this model is copied as it is, so its targets and solver may no longer suit. "
                "To have it adapted, convert the archive as one file."
            )
        return entries, notes, warnings
    level = document.getLevel(), document.getVersion()
    for name, parts in _parts(model):
        if any("Level 1" in note for note in model.reshaped):
            parts.raise_level(*level, document.getSBMLNamespaces().getURI())
        targets = parts.targets()
        for element, target in targets:
            if target.id in moved and target.attribute in ("", "value"):
                parts.aim_at_parameter(element, moved[target.id], target.attribute)
                notes.append(f"In {name}, {target.id} is now {moved[target.id]}.")
            elif target.id and not model.network.declares(target.id) and model.reshaped:
                warnings.append(f"{name} aims at {target.id}, which the flattened model does not have under that id.")
        if stiff and (replaced := parts.use_stiff_solvers()):
            notes.append(f"In {name}, CVODE replaces the solver {listed(replaced)}, which cannot take a stiff model.")
        if parts.is_stochastic and stiff and not tool:
            warnings.append(f"{name} has stochastic runs. Give --for with the tool that will make them.")
        if parts.changed:
            entries[name] = parts.document.toxml("UTF-8")
    entries |= source.archive.manifest_with_level(source.location, *level)
    return entries, list(dict.fromkeys(notes)), list(dict.fromkeys(warnings))
