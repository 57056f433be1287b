"""The public function `convert`, and the steps of it that validation, sweeps and batches share."""

from dataclasses import replace
from typing import Unpack

from sbml_bimol.commands.export import export
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.conversion.advice import elementary_notes
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.conversion.results import Conversion, ToleranceError, why_tolerance_missed
from sbml_bimol.conversion.trial.speeds import try_and_adapt_speeds
from sbml_bimol.engines.solver_time import solver_budget
from sbml_bimol.errors import naming_file_in_errors, warn_unapplied
from sbml_bimol.files.atomic import PathLike, check_output_paths, write
from sbml_bimol.files.source import MODEL_SUFFIXES, compress_for, output_bytes, plain_suffix
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import diagnose_each, with_more_diagnostics
from sbml_bimol.options.catalogue import (
    ConvertOptions,
    Engine,
    Molecules,
    resolve,
)
from sbml_bimol.options.declare import document_options, non_default_names
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.read.document import Model, ModelLike, open_input, open_model


@document_options()
def convert(
    model: ModelLike,
    output: PathLike | None = None,
    *,
    entry: str | None = None,
    progress: Progress = silent,
    **options: Unpack[ConvertOptions],
) -> Conversion:
    """Rewrite the higher-order mass-action reactions of a model as bimolecular steps.

    The model itself is never changed, so keep the result: `document = convert(document).document`.
    The result is tried in an ODE solver, and its notes and warnings say if that changed or showed anything.
    With `molecules` or `volume`, it is made for single molecules at that size.
    `method` and `seed` serve the search that `tolerance` starts. `budget` limits that search, and the ODE solvers.

    Args:
        model: A path, SBML or Antimony as text or bytes, a libSBML document or model, a RoadRunner, or a `Conversion`.
        output: A file for the result. Its suffix picks SBML, Antimony, a COMBINE archive, a reaction list or gzip.
            With for_="smoldyn", a name such as model.txt gets Smoldyn's configuration.
        entry: The path of the model to use, in an archive of several.
        progress: Called with a description of the work, and the share of it that is done.

    Returns:
        A `Conversion`. Its `sbml` is the new model, and `remaining` the reactions that are still of higher order.

    Raises:
        InputError: The model or an option cannot be used.
        ToleranceError: No conversion was shown to meet `tolerance`.

    Example:
        >>> result = convert("r: 3 A => B; 0.1*A^3; A = 2.5", epsilon=1e-8)
        >>> [step.equation for step in result.steps]
        ['bimol_Y1 + A -> B', '2 A -> bimol_Y1', 'bimol_Y1 -> 2 A']
    """
    chosen = resolve(ConvertOptions, options)
    warn_of_search_options(chosen)
    check_output_paths([model], [output])
    opened = open_input(model, entry)
    result = convert_model(opened, chosen, progress)
    result = with_elementary_hint(opened, result)
    result = _with_other_entries_noted(opened, result)
    if output is not None:
        write(output, output_file_bytes(opened, result, output))
    return result


def _with_other_entries_noted(model: Model, result: Conversion) -> Conversion:
    """Return the result with a diagnostic for each other model in the same archive, as those were not converted."""
    archive = model.source.archive
    if not archive or len(archive.models) <= 1:
        return result
    location = model.source.location
    message = f"Only {location} was converted; `sbml-bimol batch` converts every model of an archive."
    other_entries = [name for name in archive.models if name != location]
    return with_more_diagnostics(result, diagnose_each(Code.ENTRY_NOT_CONVERTED, message, other_entries))


def with_elementary_hint(model: Model, result: Conversion) -> Conversion:
    """Return the result with a note on any further laws that `--elementary` would convert. Batches skip this."""
    hints = [] if result.elementary else elementary_notes(model.values, result.reactions)
    return with_more_diagnostics(result, hints)


def warn_of_search_options(options: ConvertOptions) -> None:
    """Warn of options that only the search for a tolerance uses, if they were given without a tolerance."""
    used_without_search = ("molecules", "volume", "budget")
    unused = [name for name in non_default_names(options, Engine, Molecules) if name not in used_without_search]
    if unused and options["tolerance"] is None:
        warn_unapplied(f"Without a tolerance there is no search, so the conversion did not use {', '.join(unused)}.")


def convert_model(model: Model, options: ConvertOptions, progress: Progress = silent) -> Conversion:
    """Convert an opened model with resolved options, and give the result its trial run.

    With a tolerance, the conversion is searched for, and `ToleranceError` is raised if none is shown to meet it.
    """
    with naming_file_in_errors(model.name), solver_budget(options["budget"]):
        converter = Converter(model, options)
        if options["tolerance"] is None:
            result = try_and_adapt_speeds(converter, converter.convert())
        else:
            from sbml_bimol.tuning.trials import SEARCH_BUDGET_SHARE
            from sbml_bimol.tuning.tune import tune

            result = tune(converter, options["tolerance"], progress)
            with solver_budget((1 - SEARCH_BUDGET_SHARE) * options["budget"]):  # The search may have used up the whole.
                result = try_and_adapt_speeds(converter, result)
    if result.tuning and result.tuning.verdict != Verdict.PASS:
        raise ToleranceError(f"{model.name}: {why_tolerance_missed(result)}", result)
    if is_for_particles(options):
        from sbml_bimol.conversion.for_smoldyn import with_smoldyn_configuration

        with naming_file_in_errors(model.name), solver_budget(options["budget"]):
            return with_smoldyn_configuration(converter, result)
    return result


def output_file_bytes(model: Model, result: Conversion, target: PathLike) -> bytes:
    """Return the content of the output file, in the format that the suffix of `target` picks.

    A conversion for Smoldyn gives its configuration, unless the suffix is that of a model's format.
    """
    with naming_file_in_errors(model.name):
        if result.smoldyn and plain_suffix(target) not in (*MODEL_SUFFIXES, ".crn"):
            return compress_for(target, result.smoldyn.text.encode())
        if plain_suffix(target) == ".crn":
            return export(result.sbml if result.changed else model).text.encode()
        return output_bytes(
            model.source, result.sbml if result.changed else None, target, lambda: model.text, result.entries
        )


def open_converted(model: Model, result: Conversion) -> Model:
    """Return the result as the validator must see it, which is read afresh from its text."""
    return open_model(replace(model.source, name=f"{model.name} (converted)", sbml=result.sbml))
