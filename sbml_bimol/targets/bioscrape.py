"""What bioscrape gets wrong in an SBML file, and what is done about it."""

import keyword
from functools import cache
from importlib import resources

from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite import annotations, initial_values, operators
from sbml_bimol.targets import plain_readers
from sbml_bimol.targets.checks import Rewrite, Setting, Target, always


@cache
def reserved_ids() -> frozenset[str]:
    """Return the ids that bioscrape takes for words of its own, or of SymPy, with which it parses formulas."""
    sympy_names = resources.files(__package__).joinpath("sympy_names.txt").read_text(encoding="utf-8").split()
    return frozenset({"t", "volume", "heaviside", *keyword.kwlist, *sympy_names})


def _is_reserved(name: str) -> bool:
    """Tell whether bioscrape misreads an id. It strips an underscore from the start of any."""
    return name.startswith("_") or name in reserved_ids()


def _starts_at_minus_one(model: Model) -> list[str]:
    """Find the species whose initial value is the number by which bioscrape marks one as not given."""
    return [name for name in model.network.species if model.values(name) == -1]


def _advice_on_tolerances(model: Model) -> str:
    """Return a sentence with the keywords with which bioscrape's ODE solver follows a model."""
    keywords = ", ".join(f"{name}={value}" for name, value in plain_readers.ode_tolerances(model).items())
    return f"Give py_simulate_model {keywords}."


CHECKS = (
    *plain_readers.PLAIN_STRUCTURE,
    Rewrite(
        name="restated-laws",
        fault="prefers its own `PropensityType` annotation to the kinetic law",
        find=always,
        remedy="That annotation is left out.",
        rewrite=annotations.drop_restated_laws,
        code=None,
    ),
    *plain_readers.plain_ids(_is_reserved),
    *plain_readers.PLAIN_REACTIONS,
    *plain_readers.plain_operators(operators.ARITHMETIC | {"exp", "abs", "ln"}),
    Rewrite(
        name="minus-one",
        fault="takes an initial value of -1 for none, and starts at 0",
        find=_starts_at_minus_one,
        remedy="The value is changed in its last digit.",
        rewrite=initial_values.change_last_digits,
        code=None,
    ),
    Setting(
        name="ode-settings",
        fault="can give wrong ODE results at its default tolerances, if some amounts are tiny",
        find=always,
        advise=_advice_on_tolerances,
    ),
)

TARGET = Target(
    title="bioscrape", checks=CHECKS, freezes=True, makes_stochastic_runs=True, needs_falling_factorials=True
)
