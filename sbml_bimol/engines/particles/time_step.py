"""Smoldyn's time step, and the errors in the rates that come from it.

In a step, each molecule first gets its chance of a reaction of the first order, and only the survivors can meet. That
favours the first order in every race. Its rate u is constant, though, so the configuration makes up for it exactly: it
raises the chance of each meeting by the `head_start` of both molecules. Two errors remain:

- All reactions of a molecule are slower by the share u·dt/2. That only makes a token or a complex live a little longer.
- A molecule that meets partners at the rate b can react with just one of them in a step, which loses the share b·dt/2.
"""

import numpy as np

from sbml_bimol.engines.particles.box import Box
from sbml_bimol.engines.particles.network import ParticleNetwork
from sbml_bimol.engines.particles.runs import Activity

# Smoldyn warns of a reaction of the first order whose rate times the time step is above 0.2.
_MOST_FIRST_ORDER_LOSS = 0.19
# Smoldyn carries a molecule around the box only once in a step. With a root mean square step of this share of the
# edge, fewer than one move in 300 is longer than the edge.
_LONGEST_MOVE = 1 / 3


def head_start(first_order_loss: np.ndarray, time_step: float) -> np.ndarray:
    """Return the factor by which Smoldyn favours the first-order steps of a species over its meetings."""
    from scipy.special import exprel

    return np.asarray(exprel(first_order_loss * time_step))


def longest_step_in(box: Box) -> float:
    """Return the longest time step in which molecules hardly ever cross the whole box."""
    return (_LONGEST_MOVE * box.side) ** 2 / (2 * box.diffusion_per_time_unit)


def longest_time_step(network: ParticleNetwork, activity: Activity, box: Box, rate_error: float) -> float:
    """Return the longest time step at which no rate is off by more than the share `rate_error`.

    The error of a step that fires less than once in a run counts for as much less.
    """
    meeting_rates = _meeting_rates(network, activity) * np.minimum(activity.firings, 1.0)
    fastest = max(
        meeting_rates.max() / (2 * rate_error),
        network.first_order_loss[network.observed].max() / (2 * rate_error),
        network.first_order_loss.max() / _MOST_FIRST_ORDER_LOSS,
        1 / longest_step_in(box),
    )
    return float(1 / fastest)


def rate_factors(network: ParticleNetwork, activity: Activity, time_step: float) -> np.ndarray:
    """Return the factor by which a time step changes the rate of each step.

    The longer life of the new species is left out, as it changes none of their races.
    """
    slowing = np.zeros(len(network.species))
    slowing[network.observed] = network.first_order_loss[network.observed]
    lost_rates = np.array([slowing[list(step.reactants)].sum() for step in network.steps])
    return np.asarray(np.exp(-(lost_rates + _meeting_rates(network, activity)) * time_step / 2))


def _meeting_rates(network: ParticleNetwork, activity: Activity) -> np.ndarray:
    """Return for each bimolecular step the rate at which its two reactants meet any partner. The others get zero."""
    pair_rates = np.zeros((len(network.species), len(network.species)))
    for first, second in network.steps_by_pair:
        pair_rates[first, second] = pair_rates[second, first] = network.total_rate_per_pair((first, second))
    return np.array(
        [
            (pair_rates[list(step.reactants)] @ counts).sum() if step.is_bimolecular else 0.0
            for step, counts in zip(network.steps, activity.counts_while_firing, strict=True)
        ]
    )
