"""The master equation against closed forms, and against values from an independent solver."""

import math

import numpy as np
import pytest
from scipy import stats
from support import KRONECKER, SCHLOGL, TRIMODAL, sbml

from sbml_bimol import Chain, InputError, convert, validate
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme import solver as cme
from sbml_bimol.engines.system import build_system
from sbml_bimol.sbml.read.document import open_model

SLOW_FIRST = [(0.3, -0.5)] + [(0.5, -1)] * 4
DECADES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
EVEN = (1e-2, 1e-4, 1e-6, 1e-8)
REFERENCE = [
    (SCHLOGL, {}, DECADES, (0.11759, 0.03852, 0.01232, 0.00391, 0.00124), (9.4, 25, 75, 233, 734)),
    (SCHLOGL, {"products": "original"}, DECADES[1:], (0.36798, 0.10178, 0.03071, 0.00956), None),
    (SCHLOGL, {"s": 1 / 3}, DECADES, (0.04052, 0.02608, 0.01393, 0.00689, 0.00329), (2.5, 4.3, 8.2, 17, 35)),
    (SCHLOGL, {"chains": {"crowding": Chain(kappa=[(1.108, 0)])}}, [1e-4], [0.0066], [3.6]),
    (
        KRONECKER,
        {"chains": {"trim": Chain(kappa=[(0.01, -2 / 3), (1, -2 / 3)])}},
        EVEN,
        (0.03368, 0.006257, 0.001301, 0.000278),
        (1.6e3, 2.9e4, 6.1e5, 1.3e7),
    ),
    (
        KRONECKER,
        {"chains": {"trim": Chain(kappa=[(0.01, -0.5), (0.5, -1)])}},
        EVEN,
        (0.02127, 0.002141, 0.0002142, 0.00002143),
        (9.0e2, 9.1e3, 9.1e4, 9.1e5),
    ),
    (TRIMODAL, {"products": "original"}, (1e-6, 1e-9, 1e-12), (0.8847, 0.4739, 0.1921), None),
    (
        TRIMODAL,
        {"products": "original", "beta": 1 / 12},
        (1e-6, 1e-9, 1e-12),
        (0.06219, 0.01545, 0.005912),
        (9.8e2, 1.2e4, 1.9e5),
    ),
    (
        TRIMODAL,
        {"products": "original", "chains": {"up_25": Chain(kappa=SLOW_FIRST), "up_42": Chain(kappa=SLOW_FIRST[:4])}},
        (1e-6, 1e-8, 1e-10),
        (0.03566, 0.003651, 0.0003659),
        (1.7e3, 1.7e4, 1.7e5),
    ),
]


def distribution(model, species, t_end=None):
    solution = cme.solve(build_system(open_model(model)), t_end)
    marginal = solution.marginal(-1, [species])
    return marginal.values[:, 0], marginal.probabilities, solution.error


@pytest.mark.parametrize(("model", "options", "epsilons", "distances", "events"), REFERENCE)
def test_reference_distances(model, options, epsilons, distances, events):
    species = ["X1" if model == TRIMODAL else "X"]
    for index, epsilon in enumerate(epsilons):
        converted = convert(model, scaling="paper", epsilon=epsilon, **options).sbml
        result = validate(model, converted, method="cme", stationary=True, species=species)
        assert result.distance == pytest.approx(distances[index], rel=0.01)
        assert result.truncation_error < 0.01 * result.distance
        assert events is None or result.event_ratio == pytest.approx(events[index], rel=0.04)


def test_reference_distributions():
    x, p, _ = distribution(SCHLOGL, "X")
    assert (x @ p, p[x < 120].sum()) == pytest.approx((105.984, 0.63333), rel=1e-5)
    assert distribution(KRONECKER, "X")[1][3:5] == pytest.approx([0.995847, 0.004149], abs=1e-6)
    trimodal = [0.02980, 0.20862, 0.00517, 0.42240, 0.01142, 0.00685, 0.27627, 0.03947]
    assert distribution(TRIMODAL, "X1")[1] == pytest.approx(trimodal, abs=1e-5)


@pytest.mark.parametrize("t_end", [0.3, 5, None])
def test_the_reported_error_covers_the_true_one(t_end):
    x, p, error = distribution(sbml("a: => X; 300; b: X => ; X; X = 0"), "X", t_end)
    exact = stats.poisson(300 * (1 - math.exp(-(t_end or math.inf)))).pmf(x)
    assert np.abs(p - exact).sum() + 1 - exact.sum() <= error + 1e-11 < 1e-5


def test_a_stiff_model_at_given_times_keeps_its_order():
    coarse, fine = (
        validate(SCHLOGL, t_end=2, method="cme", tolerance=1e-4, convert_options={"epsilon": e}) for e in (1e-6, 1e-10)
    )
    assert coarse.distance / fine.distance == pytest.approx(100, rel=0.05)


def test_absorbing_states():
    # The gambler's ruin: from 3 of 10, a fair game is won three times in ten.
    x, p, _ = distribution(sbml("a: A + B => 2 A; A*B; b: A + B => 2 B; A*B; A = 3; B = 7"), "A")
    assert dict(zip(x[p > 0], p[p > 0], strict=True)) == pytest.approx({0: 0.7, 10: 0.3})


def test_closed_classes_are_weighted_by_the_chance_of_reaching_them():
    text = "a: S => L; S; b: S => H; 3*S; c: => X; 2*L + 30*H; d: X => ; X; S = 1; L = 0; H = 0; X = 0"
    x, p, _ = distribution(sbml(text), "X")
    assert p == pytest.approx(0.25 * stats.poisson(2).pmf(x) + 0.75 * stats.poisson(30).pmf(x), abs=1e-9)


def test_a_mode_behind_a_deep_valley_is_found():
    model = sbml("a: => X; 5; b: X => ; X; c: 2 X => 3 X; 0.012*X^2; d: 3 X => 2 X; 2e-5*X^3; X = 0")
    counts = np.arange(1, 1500)
    up, down = 5 + 0.012 * (counts - 1) * (counts - 2), counts + 2e-5 * counts * (counts - 1) * (counts - 2)
    weights = np.exp(np.cumsum(np.log(up / down)))
    x, p, _ = distribution(model, "X")
    assert weights[50:100].min() < 1e-12
    assert x @ p == pytest.approx(counts @ weights / (1 + weights.sum()), rel=1e-6)


@pytest.mark.slow
def test_a_box_grows_to_hundreds_of_complexes():
    result = validate(SCHLOGL, stationary=True, method="cme", convert_options={"scaling": "paper", "epsilon": 1e-3})
    sampled = validate(
        SCHLOGL, stationary=True, method="ssa", seed=1, convert_options={"scaling": "paper", "epsilon": 1e-3}
    )
    assert result.share_in_complexes["X"] > 0.15
    assert sampled.lower <= result.distance <= sampled.upper


def test_unbounded_growth_has_no_stationary_distribution():
    model = sbml("a: => X; 1; b: => Y; 1; X = 0; Y = 0")
    assert validate(model, model, stationary=True, method="cme", budget=1).verdict == "inconclusive"
    with pytest.raises(InputError, match="too many states"):
        cme.solve(build_system(open_model(model)), None, allowance=Allowance(states=20_000))
