"""`validate` and `sweep`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sbml_bimol.compare.result import Progress, Settings, Validation, silent
from sbml_bimol.compare.sweep import Sweep, fitted_order, measure
from sbml_bimol.compare.validator import Judge
from sbml_bimol.errors import InputError, UnsupportedError, about, require_positive
from sbml_bimol.files.atomic import PathLike, protect, write
from sbml_bimol.files.source import ARCHIVE_SUFFIXES, plain_suffix
from sbml_bimol.kinetics.survey import Survey
from sbml_bimol.pipeline.convert import convert_model, file_bytes, reopen
from sbml_bimol.pipeline.converter import Draft
from sbml_bimol.pipeline.options import Options
from sbml_bimol.sbml.document import Model, ModelLike, open_model

EPSILONS = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


def _options(settings: Settings, given: Mapping[str, Any] | None) -> Options:
    return Options(**{"t_end": settings.t_end, "stationary": settings.stationary, **(given or {})})


def validate(
    original: ModelLike,
    converted: "ModelLike | None" = None,
    *,
    output: PathLike | None = None,
    convert_options: Mapping[str, Any] | None = None,
    entry: str | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Validation:
    """Simulate both models and compare them. Given one model, convert it first.

    That conversion takes `convert_options`, and is written to `output` if one is given, whatever the verdict.

    There are three verdicts, so ask for the one you mean:

        assert validate(a, b).verdict != "fail"  # wrong: too few runs would get through
        assert validate(a, b).passed             # right

    `settings` are those of the command, such as `t_end=10` or `method="ssa"`; docs/python.md lists them.
    """
    if misplaced := sorted(settings.keys() & (Options.__annotations__.keys() - Settings.__annotations__.keys())):
        raise TypeError(f"{misplaced[0]} is an option for converting; pass it in convert_options")
    chosen = Settings(**settings)
    if converted is not None and (convert_options or output):
        raise InputError("options for converting were given, but so was a converted model")
    protect([original], [output])
    first = open_model(original, entry)
    if converted is not None:
        return validate_models(
            first, open_model(converted, entry if _is_archive(converted) else None), chosen, progress
        )
    conversion = convert_model(first, _options(chosen, convert_options), progress)
    result = validate_models(first, reopen(first, conversion), chosen, progress)
    if output is not None:
        write(output, file_bytes(first, conversion, output))
    return replace(result, conversion=conversion)


def _is_archive(model: ModelLike) -> bool:
    return isinstance(model, str | os.PathLike) and plain_suffix(model) in ARCHIVE_SUFFIXES


def validate_models(first: Model, second: Model, settings: Settings, progress: Progress = silent) -> Validation:
    with about(second.name):
        left = [finding.id for finding in Survey(second.values).findings(include=())]
    with about(first.name):
        result = Judge(first, settings, progress).validate(second)
    if left:
        shown = ", ".join(left[:5]) + (", ..." if len(left) > 5 else "")
        result = replace(result, notes=[*result.notes, f"Still of higher order in the converted model: {shown}."])
    return result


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
    chosen, opened = Settings(**settings), open_model(model, entry)
    for epsilon in epsilons:
        require_positive(epsilon=epsilon)
    with about(opened.name):
        draft = Draft(opened, _options(chosen, convert_options))
        if not draft.chained:
            raise InputError("no reaction needs a chain, so there is no epsilon to sweep")
        judge, points = Judge(opened, chosen), []
        for index, epsilon in enumerate(sorted(set(epsilons), reverse=True)):
            progress(f"sweeping {len(epsilons)} values of epsilon", index / len(epsilons))
            points.append(measure(judge, reopen(opened, draft.convert(epsilon)), epsilon))
        if all(point.distance is None for point in points):
            raise UnsupportedError(points[0].note if points else "no epsilon was given")
    return Sweep(opened.name, judge.method, points, fitted_order(points))
