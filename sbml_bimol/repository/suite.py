"""The public function `suite` validates the models that a TOML file lists."""

from collections.abc import Callable

from sbml_bimol.commands.validate import validate
from sbml_bimol.compare.suite import Case, Suite, case_from_validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.conversion.results import ToleranceError
from sbml_bimol.errors import InputError
from sbml_bimol.files.atomic import PathLike
from sbml_bimol.log import logging_about
from sbml_bimol.progress import Progress, silent
from sbml_bimol.repository.suite_file import SuiteEntry, read_suite


def suite(path: PathLike, *, progress: Progress = silent, on_result: Callable[[Case], object] | None = None) -> Suite:
    """Validate each model of a suite file. A model that cannot be read costs only its own case.

    Args:
        path: The TOML file. Its keys are the keywords of `validate`, and its paths are relative to it.
        progress: Called with a description of the work, and the share of it that is done.
        on_result: Called with each case, as soon as it is decided.

    Returns:
        A `Suite`, which is true only if every case passed.

    Raises:
        InputError: The suite file cannot be used. The message has all its mistakes.

    Example:
        >>> suite("models/suite.toml").passed
        True
    """
    entries = read_suite(path)
    cases = []
    for index, entry in enumerate(entries):
        progress(f"{entry.name} ({index + 1} of {len(entries)})", index / len(entries))
        case = _validate_entry(entry)
        cases.append(case)
        if on_result:
            on_result(case)
    return Suite(name=str(path), cases=cases)


def _validate_entry(entry: SuiteEntry) -> Case:
    """Validate one model of a suite. Unusable input is an error, and a conversion that misses its tolerance fails."""
    try:
        with logging_about(entry.name):
            return case_from_validation(entry.name, validate(entry.original, entry.converted, **entry.keywords))
    except InputError as error:
        return Case(name=entry.name, verdict=Verdict.ERROR, summary=f"{error}{entry.hint}")
    except ToleranceError as error:
        return Case(name=entry.name, verdict=Verdict.FAIL, summary=str(error))
