"""What GillesPy2 gets wrong in an SBML file, and what is done about it.

Its solvers differ in what they take. The file is written for all of them, so it has no rules and only arithmetic.
"""

import keyword
import math

from sbml_bimol.network.expression import Symbol
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite import operators, rules
from sbml_bimol.targets import plain_readers
from sbml_bimol.targets.checks import WHOLE_MODEL, Refusal, Rewrite, Setting, Target, always

# GillesPy2 evaluates formulas as Python, with the `math` module and a few names of its own in scope.
_RESERVED_IDS = frozenset({"t", "time", "vol", "EmptySet", "form", *keyword.kwlist, *dir(math)})


def _integer_arithmetic(model: Model) -> list[str]:
    """Find the reactions whose laws subtract, divide or multiply where all operands are species or whole numbers."""
    network = model.network
    return [
        name
        for name, law in network.definitions.items()
        if operators.with_real_arithmetic(law, network.species, Symbol("")) != law
    ]


def ode_options(model: Model) -> dict[str, float]:
    """Return the `integrator_options` with which GillesPy2's `ODESolver` follows a model."""
    return {**plain_readers.ode_tolerances(model), "nsteps": plain_readers.MOST_ODE_STEPS}


CHECKS = (
    *plain_readers.PLAIN_STRUCTURE,
    Rewrite(
        name="constraints",
        fault="reports constraints as errors",
        find=lambda model: [WHOLE_MODEL] if model.document.getModel().getNumConstraints() else [],
        remedy="They have no effect on a run, and are left out.",
        rewrite=rules.remove_constraints,
    ),
    *plain_readers.plain_ids(_RESERVED_IDS.__contains__),
    *plain_readers.PLAIN_REACTIONS,
    Refusal(
        name="ruled-species",
        fault="cannot make a species follow an assignment rule in its ODE and SSA solvers",
        find=lambda model: model.network.assignment_rules,
    ),
    *plain_readers.plain_operators(operators.ARITHMETIC),
    Rewrite(
        name="integer-arithmetic",
        fault="computes with unsigned integers in its compiled solvers, where 1/2 is 0",
        find=_integer_arithmetic,
        remedy="Such an operation gets a parameter with the value 1 as a factor.",
        rewrite=operators.use_real_arithmetic,
        code=None,
    ),
    Setting(
        name="default-solver",
        fault="runs any imported model as ODEs, unless a stochastic solver is named",
        find=always,
        for_molecules=True,
        advise=lambda _: "For stochastic runs, give solver=gillespy2.SSACSolver.",
    ),
    Setting(
        name="ode-settings",
        fault="can give wrong ODE results at its default settings, if a model is stiff or has tiny amounts",
        find=always,
        advise=lambda model: f"Run its ODESolver with integrator_options={ode_options(model)}.",
    ),
)

TARGET = Target(
    title="GillesPy2", checks=CHECKS, freezes=True, makes_stochastic_runs=True, needs_falling_factorials=True
)
