"""What libRoadRunner, the simulator of Tellurium, gets wrong in an SBML file, and what is done about it."""

from dataclasses import replace

from sbml_bimol.network.codes import Code
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.targets import common, features
from sbml_bimol.targets.checks import WHOLE_MODEL, Caveat, Refusal, Target


def _flux_balance(model: Model) -> list[str]:
    """Find the whole model if it uses the `fbc` package."""
    return [WHOLE_MODEL] if model.document.isPackageEnabled("fbc") else []


CHECKS = (
    common.FAST_REACTIONS,
    common.DELAYS,
    Refusal(name="flux-balance", fault="does not load a model that uses the `fbc` package", find=_flux_balance),
    common.NOT_MOLECULES,
    common.NET_RATES,
    common.REPEATS_AS_WRITTEN,
    common.MOVING_RATES,
    Caveat(
        name="rate-rules",
        fault="does not follow rate rules in stochastic runs",
        find=features.rate_rules,
        code=Code.TIME_DEPENDENT_RATE,
    ),
    replace(
        common.IRREGULAR_STEPS,
        name="conversion-factors",
        fault="ignores conversion factors in stochastic runs",
        find=features.conversion_factors,
    ),
)

TARGET = Target(
    title="Tellurium", checks=CHECKS, freezes=False, makes_stochastic_runs=True, needs_falling_factorials=True
)
