"""Warnings about how other tools will read a converted model."""

from collections.abc import Iterable

from sbml_bimol.network.channel import Channel
from sbml_bimol.sbml.write import Step


def _listed(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    return ", ".join(unique[:4]) + (f" and {len(unique) - 4} more" if len(unique) > 4 else "")


def tool_warnings(
    steps: list[Step], chained: list[Channel], others: list[tuple[str, bool]], reversible: list[str], whole: bool
) -> list[str]:
    """`others` holds the untouched laws that repeat a reactant, each with whether it is a falling factorial."""
    repeating = [(step.id, step.falling) for step in steps if max(step.reactants.values(), default=0) > 1] + others
    warnings = []
    if power := _listed(name for name, falling in repeating if not falling):
        warnings.append(
            f"A reactant is repeated as X*X in {power}. COPASI's stochastic methods read that as X*(X-1), "
            "Tellurium's Gillespie solver as written."
            + (" For Tellurium, use --propensity falling." if whole else " ODE runs are not affected.")
        )
    if factorial := _listed(name for name, falling in repeating if falling):
        warnings.append(
            f"A reactant is repeated as X*(X-1) in {factorial}. Tellurium's Gillespie solver reads that as written, "
            "but COPASI corrects it a second time. For COPASI and for ODE runs, use --propensity power."
        )
    if stochastic := _listed(channel.label for channel in chained if channel.falling):
        warnings.append(
            f"The law of {stochastic} is a falling factorial. The chain matches it in stochastic runs; "
            "in ODE runs the two differ where there are few molecules."
        )
    if reversible:
        warnings.append(
            f"COPASI's stochastic methods refuse reversible reactions ({_listed(reversible)}). "
            "--split-reversible splits those that are mass action."
        )
    return warnings
