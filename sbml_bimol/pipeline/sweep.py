"""`sweep`."""

from collections.abc import Mapping, Sequence
from typing import Any

from sbml_bimol.compare.result import ValidateOptions
from sbml_bimol.compare.sweep import Sweep, fitted_order, measure
from sbml_bimol.compare.validator import Validator
from sbml_bimol.errors import InputError, UnsupportedError, about, require_positive
from sbml_bimol.pipeline.convert import reopen
from sbml_bimol.pipeline.converter import Converter
from sbml_bimol.pipeline.validate import conversion_options
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.document import ModelLike, open_model

EPSILONS = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


def sweep(
    model: ModelLike,
    epsilons: Sequence[float] = EPSILONS,
    *,
    convert_options: Mapping[str, Any] | None = None,
    entry: str | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Sweep:
    """Measure the error at each ε with one engine, and fit its order. The budget is for each ε."""
    chosen, opened = ValidateOptions(**settings), open_model(model, entry)
    for epsilon in epsilons:
        require_positive(epsilon=epsilon)
    with about(opened.name):
        converter = Converter(opened, conversion_options(chosen, convert_options))
        if not converter.chained:
            raise InputError("no reaction needs a chain, so there is no epsilon to sweep")
        validator, points = Validator(opened, chosen), []
        for index, epsilon in enumerate(sorted(set(epsilons), reverse=True)):
            progress(f"sweeping {len(epsilons)} values of epsilon", index / len(epsilons))
            points.append(measure(validator, reopen(opened, converter.convert(epsilon)), epsilon))
        if all(point.distance is None for point in points):
            raise UnsupportedError(points[0].note if points else "no epsilon was given")
    return Sweep(opened.name, validator.method, points, fitted_order(points))
