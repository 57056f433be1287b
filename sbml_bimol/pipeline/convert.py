"""`convert`."""

from dataclasses import replace
from typing import Any

from sbml_bimol.compare.result import PASS
from sbml_bimol.errors import about
from sbml_bimol.files.atomic import PathLike, protect, write
from sbml_bimol.files.source import wrap
from sbml_bimol.pipeline.converter import Converter
from sbml_bimol.pipeline.options import ConvertOptions
from sbml_bimol.pipeline.results import Conversion, ToleranceError
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.document import Model, ModelLike, open_model


def convert(
    model: ModelLike,
    output: PathLike | None = None,
    *,
    entry: str | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Conversion:
    """Rewrite the higher-order mass-action reactions of a model, and write the result to `output` if given.

    The model itself is never changed:

        convert(document)                      # wrong: the result is thrown away
        document = convert(document).document  # right

    `options` are those of the command, such as `epsilon=1e-8` or `tolerance=0.01`; docs/python.md lists them.
    Raises `InputError` for an unusable model or option, and `ToleranceError` if a tolerance is not met.
    """
    chosen = ConvertOptions(**options)
    protect([model], [output])
    opened = open_model(model, entry)
    result = convert_model(opened, chosen, progress)
    if (archive := opened.source.archive) and len(archive.models) > 1:
        warning = f"Only {opened.source.location} was converted; `sbml-bimol batch` converts every model of an archive."
        result = replace(result, warnings=[*result.warnings, warning])
    if output is not None:
        write(output, file_bytes(opened, result, output))
    return result


def convert_model(model: Model, options: ConvertOptions, progress: Progress = silent) -> Conversion:
    with about(model.name):
        converter = Converter(model, options)
        if options.tolerance is None:
            result = converter.convert()
        else:
            from sbml_bimol.pipeline.tune import tune

            result = tune(converter, options.tolerance, progress)
    if result.tuning and result.tuning.verdict != PASS:
        message = f"{model.name}: the tolerance was not met in {result.tuning.trials} trials. {result.tuning.note}"
        raise ToleranceError(message, result)
    return result


def file_bytes(model: Model, result: Conversion, target: PathLike) -> bytes:
    with about(model.name):
        return wrap(model.source, result.sbml if result.changed else None, target, lambda: model.text)


def reopen(model: Model, result: Conversion) -> Model:
    """The result as the validator must see it: read afresh from its text."""
    return open_model(replace(model.source, name=f"{model.name} (converted)", sbml=result.sbml))
