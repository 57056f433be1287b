"""The public function `sweep` measures how the error of a conversion falls with ε."""

from collections.abc import Sequence
from typing import Unpack

from sbml_bimol.commands.convert import open_converted
from sbml_bimol.commands.validate import conversion_options, validation_options
from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.sweep import Sweep, SweepPoint, fitted_order, measure_point
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.engines.solver_time import solver_budget
from sbml_bimol.errors import InputError, UnsupportedError, naming_file_in_errors, warn_unapplied
from sbml_bimol.options.catalogue import ConvertOptions, ValidateOptions
from sbml_bimol.options.declare import document_options, fields
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.read.document import Model, ModelLike, open_input

# A sweep tries these by default. They are a rule of thumb: two decades on each side of the usual ε of a chain, 1e-6.
DEFAULT_EPSILONS = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


@document_options()
def sweep(
    model: ModelLike,
    epsilons: Sequence[float] = DEFAULT_EPSILONS,
    *,
    convert_options: ConvertOptions | None = None,
    entry: str | None = None,
    progress: Progress = silent,
    **options: Unpack[ValidateOptions],
) -> Sweep:
    """Measure the error of a conversion at each ε with one engine, and fit its order. The budget is for each ε.

    Args:
        model: A path, SBML or Antimony as text or bytes, a libSBML document or model, a RoadRunner, or a `Conversion`.
        epsilons: The values of ε to try.
        convert_options: The keywords of `convert` for each conversion.
        entry: The path of the model to use, in an archive of several.
        progress: Called with a description of the work, and the share of it that is done.

    Returns:
        A `Sweep`, with the `points` and the fitted `order`.

    Raises:
        InputError: The model or an option cannot be used, or no reaction needs a chain.

    Example:
        >>> result = sweep("r: 3 X => 2 X; 0.01*X^3; X = 9", [1e-4, 1e-6], t_end=1)
        >>> round(result.order, 1)
        0.5
    """
    chosen = validation_options(options, convert_options)
    opened = open_input(model, entry)
    converting = conversion_options(chosen, convert_options)
    epsilons = [fields(ConvertOptions)["epsilon"].check(epsilon) for epsilon in epsilons]
    _warn_of_unused_options(converting, chosen)
    with naming_file_in_errors(opened.name), solver_budget(chosen["budget"]):
        converter = Converter(opened, converting)
        if not converter.has_epsilon:
            raise InputError("no reaction needs a chain or tokens, so there is no epsilon to sweep")
        selector = MethodSelector(Reference(opened, chosen, silent, converter.reacting_rules))
        points = _measure_points(opened, converter, selector, epsilons, progress)
        if all(point.distance is None for point in points):
            raise UnsupportedError(points[0].note if points else "no epsilon was given")
    return Sweep(opened.name, selector.method, points, fitted_order(points), selector.reference.t_end)


def _warn_of_unused_options(converting: ConvertOptions, validating: ValidateOptions) -> None:
    """Warn of each option that was given, but has no meaning in a sweep."""
    unused = {
        "epsilon": converting["epsilon"],
        "tolerance": converting["tolerance"],
        "cross_check": validating["cross_check"],
        "strict": validating["strict"],
    }
    for name, value in unused.items():
        if value:
            warn_unapplied(f"A sweep measures each of its epsilons with one engine, so {name} was not applied.")


def _measure_points(
    model: Model, converter: Converter, selector: MethodSelector, epsilons: Sequence[float], progress: Progress
) -> list[SweepPoint]:
    """Convert the model at each distinct ε, from the largest down, and measure the error.

    If the selector is free to choose, it is fixed to the first engine that gives a result.
    """
    points = []
    for index, epsilon in enumerate(sorted(set(epsilons), reverse=True)):
        progress(f"sweeping {len(epsilons)} values of epsilon", index / len(epsilons))
        point, method = measure_point(selector, open_converted(model, converter.convert(epsilon)), epsilon)
        points.append(point)
        if selector.method == "auto" and point.distance is not None:
            selector.method = method
    return points
