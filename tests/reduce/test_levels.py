import numpy as np
import peers
import pytest
from support import KRONECKER, ROOT, SCHLOGL, START, TRIMODAL, assert_faithful, sbml

from sbml_bimol import Chain, InputError, OptionWarning, convert, export, validate

ASSEMBLY = ROOT / "tests" / "conversion" / "cases" / "assembly.ant"
SHARING = sbml(f"r: A + B + C => D; k*A*B*C; s: A + B + 2 D => C; k*A*B*D^2; t: 2 A + B => ; k*A^2*B; {START}")


@pytest.mark.parametrize(("levels", "exact"), [(1, 0.0891), (2, 0.00926), (3, 0.00109), (4, 0.000132)])
def test_the_exact_distances_of_assembly(levels, exact):
    first = {"on": Chain(order="ABC", kappa=[(2, 0)])}
    result = convert(ASSEMBLY, levels=levels, scaling="paper", epsilon=1e-9, chains=first)
    assert len(result.complexes) == levels
    found = validate(ASSEMBLY, result, stationary=True, method="cme", species=["A"])
    assert found.distance == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("levels", [1, 2, 3])
@pytest.mark.parametrize("options", [{}, {"first_order_start": True}, {"freeze": True}])
def test_the_error_of_shared_complexes_falls_as_that_power(levels, options):
    results = [convert(SHARING, levels=levels, epsilon=epsilon, **options) for epsilon in (0.04, 0.01)]
    assert any(len(step.origins) > 1 for step in results[0].steps)
    coarse, fine = (peers.ode_gap(SHARING, result.sbml, 10) for result in results)
    assert np.log2(coarse / fine) == pytest.approx(levels, abs=0.3)


@pytest.mark.parametrize("model", [SCHLOGL, KRONECKER, TRIMODAL], ids=lambda path: path.stem)
def test_by_default_levels_are_accurate_at_a_lower_cost(model):
    one, three = (validate(model, stationary=True, convert_options={"levels": levels}) for levels in (1, 3))
    assert three.upper < 0.01
    assert three.event_ratio < one.event_ratio / 2


@pytest.mark.parametrize("options", [{"propensity": "falling"}, {"propensity": "power"}, {"chain_dimers": True}])
def test_every_spelling(options):
    model = "feed: => X; 4; trim: 3 X => X; 0.01*X^3; pair: 2 X => X; 0.05*X^2; X = 5"
    one, three = (convert(model, levels=m, epsilon=0.01, products="original", **options) for m in (1, 3))
    errors = [validate(model, result, stationary=True, method="cme").distance for result in (one, three)]
    assert errors[1] < errors[0] / 50


def test_epsilon_and_k_stay_live():
    model = "r: A + B + 2 C => D; k*A*B*C^2; A = 2.5; B = 1.5; C = 3.5; k = {}"
    runner = peers.load(convert(model.format(0.2), levels=3, epsilon=0.25).sbml)
    runner["k"] = 0.4
    exact, errors = peers.trajectory(sbml(model.format(0.4)), ["D"], 5), []
    for epsilon in (0.01, 0.0025):
        runner.reset()
        runner["bimol_epsilon"] = epsilon
        errors.append(peers.worst_gap(exact, np.array(runner.simulate(0, 5, 201, ["D"]))))
    assert errors[1] < errors[0] / 5 < 2e-3


@pytest.mark.parametrize(
    "text",
    [
        "r: A + B + C => D; k*A*B*C; at A < 1.7: A = 3; at time > 4.01: B = 0.7",
        "r: A + B + C => D; k*A*B*C; w := 1/(1 + A + B); s: 3 C => D; w*C^3",
        "compartment u = 2, v = 5; species A in u, B in v, C in u, D in v; r: A + B + 2 C -> D; k*A*B*C^2 - k*D",
    ],
)
def test_events_totals_and_compartments(text):
    model = sbml(f"{text}; {START}")
    assert_faithful(model, convert(model, levels=3), gap=0.002)


def test_an_event_empties_every_level():
    model = sbml(f"r: A + B + C => D; k*A*B*C; at time > 0.1: A = 0; {START}")
    result = convert(model, levels=3, split=1e5)
    held = peers.trajectory(result.sbml, ["A", *result.complexes], 0.2, 4)
    assert held[1].min() > 1e-6
    assert np.abs(held[2]).max() < 1e-12


def test_a_recycled_step_beside_one_that_is_lifted():
    model = sbml(f"r: A + B + C => D; k*A*B*C; s: A + B + D => A + B + C; k*A*B*D; {START}")
    with pytest.warns(OptionWarning, match="levels"):
        result = convert(model, levels=4, products="recycle", epsilon=1e-6, split=0.01)
    assert {origin for step in result.steps if step.role == "lift" for origin in step.origins} == {"r"}
    assert_faithful(model, result, gap=0.001)


def test_the_result_is_recognised_and_exported():
    result = convert(ASSEMBLY, levels=2)
    assert result.settings["levels"] == 2
    assert not convert(result).changed
    assert len(export(result).reactions) == 6


@pytest.mark.parametrize("options", [{"levels": 0}, {"levels": 2, "minimize": "species"}])
def test_refusals(options):
    with pytest.raises(InputError, match="levels"):
        convert(ASSEMBLY, **options)
