import math
from collections import Counter

import pytest
from support import KRONECKER, SCHLOGL, TRIMODAL, assert_faithful, sbml

from sbml_bimol import Chain, InputError, OptionWarning, convert, sweep, validate

EXAMPLE_41 = sbml("r: 2 X1 + 2 X2 => 4 X1 + 4 X2; 0.01*X1^2*X2^2; X1 = 1.5; X2 = 1.5")
EXAMPLE_42 = sbml("r: X1 + 2 X2 => ; 0.5*X1*X2^2; X1 = 1.5; X2 = 2.5")
SIXTEEN = sbml("in_: => X; 1; r: 16 X => 15 X; 1e-13*X^16; X = 15")


def steps(result, role):
    return [step for step in result.steps if step.role == role]


@pytest.mark.parametrize(
    ("gamma", "products"),
    [
        ((0, 0), {"X1": 4, "X2": 4}),
        ((0, 1), {"X1": 2, "X2": 3, "bimol_Y2": 1}),
        ((4, 0), {"bimol_Y1": 4}),
        ((2, 1), {"X2": 1, "bimol_Y1": 2, "bimol_Y2": 1}),
    ],
)
def test_any_feasible_gamma(gamma, products):
    result = convert(EXAMPLE_41, chains={"r": Chain(("X1", "X2", "X1", "X2"), gamma)}, t_end=2)
    assert steps(result, "last")[0].products == products
    assert_faithful(EXAMPLE_41, result, t_end=2)


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (Chain(("X1", "X2", "X1", "X2"), (0, 3)), "infeasible.*-2 X1"),
        (Chain(gamma=(1,)), "needs 2 whole numbers"),
        (Chain(("X1", "X2", "X2")), "must list each molecule"),
    ],
)
def test_an_impossible_chain_is_refused(chain, message):
    with pytest.raises(InputError, match=message):
        convert(EXAMPLE_41, chains={"r": chain})


@pytest.mark.parametrize(
    ("chain", "bindings"),
    [
        (Chain(("X1", "X2", "X2")), ["X1 + X2 -> bimol_Y1"]),
        (Chain(("X2", "X2", "X1")), ["2 X2 -> bimol_Y1"]),
        (Chain(("X1", "X2", "X2"), first_order_start=True), ["X1 -> bimol_Y1", "bimol_Y1 + X2 -> bimol_Y2"]),
    ],
)
def test_any_binding_order(chain, bindings):
    result = convert(EXAMPLE_42, chains={"r": chain})
    assert [step.equation for step in steps(result, "binding")] == bindings
    assert_faithful(EXAMPLE_42, result)


def test_the_trimodal_network_shares_its_complexes():
    result = convert(TRIMODAL)
    assert (len(result.complexes), len(result.steps)) == (6, 16)


@pytest.mark.parametrize("order", [3, 4, 7])
def test_the_papers_scaling_has_equal_coefficients(order):
    model = sbml(f"compartment V = 3; species X in V = 2; r: {order} X => ; V*0.3*X^{order}")
    result = convert(model, scaling="paper", epsilon=1e-4)
    kappa = (0.3 / 1e-4 ** (order - 2)) ** (1 / (order - 1))
    for step in result.steps:
        assert step.coefficient == pytest.approx(1e4 if step.role == "unbinding" else kappa)


@pytest.mark.parametrize("model", [SCHLOGL, KRONECKER, TRIMODAL])
def test_the_defaults_keep_the_papers_networks(model):
    assert validate(model, stationary=True, method="cme").upper <= 0.02


def test_the_error_is_of_order_one_half_at_order_seven():
    assert 0.45 <= sweep(TRIMODAL, stationary=True).order <= 0.55


@pytest.mark.parametrize("model", [SCHLOGL, TRIMODAL])
def test_a_first_order_start_repeats_no_reactant(model):
    result = convert(model, first_order_start=True)
    assert {count for step in result.steps for count in step.reactants.values()} == {1}
    assert validate(model, result.sbml, stationary=True).upper < 0.01


def test_chained_dimers_read_alike_in_every_tool():
    result = convert(SCHLOGL, chain_dimers=True)
    assert result.warnings == []
    with pytest.warns(OptionWarning, match="no reaction needs a chain"):
        assert not convert(result.sbml, chain_dimers=True).changed
    literal = validate(
        convert(SCHLOGL, include=[], propensity="falling").sbml, result.sbml, stationary=True, literal=True
    )
    assert literal.upper < 0.02


@pytest.mark.parametrize(("model", "most", "epsilons"), [(TRIMODAL, 4, (1e-6, 1e-9)), (SIXTEEN, 3, (1e-9, 1e-15))])
def test_the_fewest_complexes_converge(model, most, epsilons):
    result = convert(model, minimize="species")
    assert (len(result.complexes), result.minimum) == (most, "exact")
    coarse, fine = sweep(model, epsilons, stationary=True, method="cme", convert_options={"minimize": "species"}).points
    assert fine.upper < min(coarse.lower / 5, 0.02)


def test_a_large_network_gets_the_heuristic():
    counts = [(7, 6, 5), (6, 7, 4), (8, 8, 0), (5, 5, 5)]
    lines = [f"r{i}: {a} A + {b} B + {c + 1} C => D; 1e-3*A^{a}*B^{b}*C^{c + 1}" for i, (a, b, c) in enumerate(counts)]
    model = sbml("\n".join([*lines, "A = 1.2; B = 1.1; C = 1.3; D = 0"]))
    result = convert(model, minimize="species")
    assert result.minimum == "heuristic"
    assert len(result.complexes) < len(convert(model).complexes) / 2
    for step, (a, b, c) in zip(steps(result, "last"), counts, strict=True):
        parts = Counter(step.reactants).elements()
        assert sum((Counter(result.complexes.get(p, {p: 1})) for p in parts), Counter()) == {"A": a, "B": b, "C": c + 1}


def test_a_very_slow_reaction_does_not_lag():
    model = sbml("r: A + B + C => D; 1e-14*A*B*C; s: A => ; 0.1*A; A = 1.5; B = 1.5; C = 1.5; D = 0")
    assert_faithful(model, convert(model), t_end=100)


def test_growth_after_a_reactant_is_used_up_does_not_set_the_scale():
    model = sbml("r: E => ; 0.004*E*R^3; g: R => 2 R; 0.2*R; s: => E; 10; E = 1e6; R = 2.5")
    assert_faithful(model, convert(model), t_end=100)


@pytest.mark.parametrize(
    "stimulus",
    [
        "at time/3600 > 2: C = 50",
        "at 7199 after time > 1: C = 50",
        "clock = 0; clock' = 0.5; at clock > 3600: C = 50",
        "at time > 7201: k = 5; at time > 7202: k = 1e-9",
    ],
)
def test_the_pilot_sees_a_late_or_short_stimulus(stimulus):
    k = 1e-9 if "k = 5" in stimulus else 1e-4
    model = sbml(f"r: A + B + C => D; k*A*B*C; A = 1.5; B = 2.5; C = 0.1; D = 0; k = {k}; {stimulus}")
    assert_faithful(model, convert(model), t_end=10_000)


@pytest.mark.parametrize("law", ["V*0.01*A*B*C", "1e-5*A*B*C"])
def test_a_shrinking_volume_sets_the_scale(law):
    model = sbml(
        f"compartment V := exp(-time); species A in V = 1.5, B in V = 2.5, C in V = 3.5; r: A + B + C => ; {law}"
    )
    assert_faithful(model, convert(model, t_end=10))


@pytest.mark.parametrize(("volume", "inflow", "k"), [(1e-15, 1, 1), (1, 1e-9, 1e18)])
def test_concentrations_that_all_start_at_zero_are_not_molecules(volume, inflow, k):
    species = f"compartment V = {volume}; species A in V = 0, B in V = 0, D in V = 0\n"
    text = species + f"a: => A + B; V*{inflow}; b: B => ; V*B; c: A => ; V*A; r: 2 A + B => D; V*{{}}*A^2*B"
    model = sbml(text.format(k))
    assert_faithful(model, convert(model))
    assert validate(model, convert(sbml(text.format(2 * k))).sbml, t_end=10).verdict == "fail"


def test_the_pilot_ends_though_doses_go_on_for_ever():
    model = sbml("r: 2 A + C => 2 A; 0.1*A^2*C; s: => C; 1; A = 1.5; C = 1; t = 1; at time > t: A = A + 1, t = t + 1")
    assert any("A kept growing" in warning for warning in convert(model).warnings)


def test_scales_say_where_they_came_from():
    result = convert(
        sbml("r: A + B + C => D; k*A*B*C; s: => B; 1; t: B => ; 0.25*B; A = 1.5; B = 0; C = 0; D = 0; k = 0")
    )
    scales = {scale.id: scale for scale in result.scales}
    assert scales["B"].value == pytest.approx(4, rel=1e-3)
    assert "pilot" in scales["B"].source
    assert "stays at zero" in scales["C"].source
    assert "stays at zero" in scales["r"].source


def test_a_failed_pilot_keeps_what_it_integrated():
    result = convert(sbml("r: 2 A + B => 3 A + B; 0.1*A^2*B; A = 1.5; B = 1.5"))
    assert any("pilot run failed" in warning for warning in result.warnings)
    assert 1.5 < result.scales[0].value < math.inf
