"""Users can call the assertion here from their own tests, to check a conversion."""

from typing import Unpack

from sbml_bimol.commands.validate import validate
from sbml_bimol.compare.result import Validation
from sbml_bimol.files.atomic import PathLike
from sbml_bimol.options.catalogue import ConvertOptions, ValidateOptions
from sbml_bimol.options.declare import document_options
from sbml_bimol.progress import Progress, silent
from sbml_bimol.report.validation_text import validation_lines
from sbml_bimol.sbml.read.document import ModelLike

__all__ = ["assert_equivalent"]


@document_options(seed=0)
def assert_equivalent(
    original: ModelLike,
    converted: "ModelLike | None" = None,
    *,
    output: PathLike | None = None,
    convert_options: ConvertOptions | None = None,
    entry: str | None = None,
    progress: Progress = silent,
    **options: Unpack[ValidateOptions],
) -> Validation:
    """Fail unless `validate` passes; inconclusive fails too. The seed is fixed unless one is given.

    Args:
        original: The model before conversion, in any form that `convert` takes.
        converted: The model after. Without it, the original is converted first.
        output: A file to write that conversion to.
        convert_options: The keywords of `convert` for that conversion.
        entry: The path of the model to use, in an archive of several.
        progress: Called with a description of the work, and the share of it that is done.

    Returns:
        The `Validation`.

    Raises:
        AssertionError: It did not pass. The message is the whole report.

    Example:
        >>> assert_equivalent("models/schlogl.xml", stationary=True, tolerance=0.01).method
        'cme'
    """
    __tracebackhide__ = True  # pytest then shows the failure at the caller's line.
    options.setdefault("seed", 0)
    result = validate(
        original, converted, output=output, convert_options=convert_options, entry=entry, progress=progress, **options
    )
    if not result.passed:
        raise AssertionError("\n".join(validation_lines(result)))
    return result
