"""The distributions of elementary models: by the master equation, by the validator, and in other simulators."""

from functools import partial

import numpy as np
import peers
import pytest
from support import MODELS, edited
from tools import final_amounts

from sbml_bimol import ToleranceError, convert, export, simulate, sweep, validate
from sbml_bimol.engines.cme.solver import solve
from sbml_bimol.engines.system import build_system
from sbml_bimol.sbml.read.document import open_model

REPRESSILATOR = MODELS / "repressilator.xml"
ELEMENTARY = {"elementary": True}
SATURATED = "b: => X; 7; r: X => ; V*X/(K + X); X = 3; V = 10; K = 2"
PAIR = "=> X; 5; => Z; 6; X => ; X; Z => ; Z; r: X + Z => ; 30*X*Z/(6 + 3*X + Z + X*Z); X = 1; Z = 1"
SWITCH = "r: => X; 1.5 + 24*X^3/(11^3 + X^3); X => ; X; X = 9"


@pytest.mark.parametrize(
    "text", [SATURATED, SWITCH, pytest.param(PAIR, marks=pytest.mark.slow)], ids=["saturated", "switch", "pair"]
)
def test_the_error_is_of_order_one_at_the_same_cost(text):
    result = sweep(text, [1e-4, 1e-5], convert_options=ELEMENTARY, stationary=True, method="cme", fast_species="keep")
    coarse, fine = result.points
    assert result.order == pytest.approx(1, abs=0.03)
    assert coarse.distance < 1e-4
    assert coarse.event_ratio == pytest.approx(fine.event_ratio, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "ratio", "modes"),
    [
        (SATURATED, lambda n: 7 * (2 + n) / (10 * n), 1),
        (SWITCH, lambda n: (1.5 + 24 * (n - 1) ** 3 / (11**3 + (n - 1) ** 3)) / n, 2),
    ],
)
def test_against_the_closed_form_of_a_birth_and_death_process(text, ratio, modes):
    exact = np.cumprod([1.0, *(ratio(n) for n in range(1, 200))])
    assert np.sum((exact[1:-1] > exact[:-2]) & (exact[1:-1] >= exact[2:])) == modes
    result = convert(text, elementary=True, epsilon=1e-5)
    tokens = {"tokens": dict.fromkeys(result.tokens, 1)}
    solution = solve(build_system(open_model(result)), None, hint={"X": (0, 70)}, totals=tokens)
    found = np.bincount(solution.states[:, 0].astype(int), solution.probabilities[0], 1000)[:200]
    assert np.abs(found - exact / exact.sum()).sum() < 1e-5


@pytest.mark.parametrize("method", ["cme", "ssa", "ode"])
def test_the_validator_takes_tokens_out_and_sees_a_wrong_constant(method):
    options = {"t_end": 2, "method": method, "seed": 1} | ({} if method == "ode" else {"fast_species": "eliminate"})
    right = validate(SATURATED, convert(SATURATED, elementary=True), **options)
    assert (right.verdict, right.fast_species) == ("pass", options.get("fast_species"))
    assert right.rates[0].error < 1e-5
    wrong = validate(SATURATED, convert(SATURATED.replace("K = 2", "K = 3"), elementary=True), **options)
    assert wrong.verdict == "fail"
    assert wrong.rates[0].error > 0.1


def test_an_idle_gate_is_judged_by_its_rate():
    text = "r: A => B; 5*A^2/(4 + A^2); s: C => ; C; A = 0; B = 0; C = 5"
    result = convert(text, elementary=True)
    assert validate(text, result, t_end=1).passed
    assert validate(text, convert(text.replace("4 +", "9 +"), elementary=True), t_end=1).verdict == "fail"


def test_a_token_that_cannot_collect_gives_back_what_it_took():
    text = "b: => X; 3; r: 4 X => P; 0.3*X; d: P => ; P; X = 2; P = 0"
    result = convert(text, elementary=True)
    assert validate(text, result, t_end=2, tolerance=0.01).passed
    lost = edited(result.sbml, lambda model: model.getReaction("bimol_release_r_T2").removeProduct(0))
    assert validate(text, lost, t_end=2).verdict == "fail"


def test_a_difference_keeps_the_ode_and_adds_noise():
    text = "r: => X; 2*X*(1 - X/20); d: X => ; 0.5*X; X = 10"
    result = convert(text, elementary=True)
    as_odes = validate(text, result, method="ode", t_end=5)
    assert (as_odes.verdict, [check.id for check in as_odes.rates if check.error > 0.005]) == ("pass", [])
    off = validate(text, convert(text.replace("20", "15"), elementary=True), method="ode", t_end=5)
    assert (off.verdict, off.rates[0].error > 0.1) == ("fail", True)
    bounded = "r: => X; 0.5*(30 - X); i: => X; 1; d: X => ; 2*X; X = 10"
    noisier = validate(bounded, convert(bounded, elementary=True), t_end=5)
    assert (noisier.verdict, "was a difference" in noisier.summary) == ("fail", True)
    with pytest.raises(ToleranceError, match="in 1 trials"):
        convert(bounded, elementary=True, tolerance=0.01, t_end=5)


@pytest.mark.parametrize(
    "reaction",
    ["r: X => ; 0.5*X + 0.05*X^3", "r: 2 X => X; 0.1*X^2 + 0.02*X^2*E", "r: 2 X => X; X*(X - 1)*(0.1 + 0.02*E)"],
)
def test_a_sum_keeps_its_noise_at_low_counts(reaction):
    text = f"=> X; 4; => E; 2; E => ; E; {reaction}; X = 2; E = 2"
    result = validate(text, t_end=2, tolerance=0.005)
    assert result.passed
    assert max(check.error for check in result.rates) < 0.005


def test_a_sum_that_repeats_a_modifier_is_read_as_written():
    means = simulate("r: => P; 1 + X^3; => X; 0; X = 2; P = 0", t_end=1, points=2, runs=4000, seed=1).mean
    assert means["P"][-1] == pytest.approx(9, abs=0.2)


def in_gillespy2_as_mass_action(path, species, t_end, runs):
    """GillesPy2 gets the reactants and one number for each reaction, and makes the propensities itself."""
    import gillespy2

    network, model = export(path, basis="amount"), gillespy2.Model()
    model.add_species([gillespy2.Species(name, initial_value=round(n)) for name, n in network.species.items()])
    for step in network.reactions:
        model.add_parameter(gillespy2.Parameter(f"k_{step.id}", expression=step.k))
        model.add_reaction(gillespy2.Reaction(step.id, step.reactants, step.products, rate=f"k_{step.id}"))
    model.timespan([0, t_end / 2, t_end])
    results = model.run(solver=gillespy2.NumPySSASolver, number_of_trajectories=runs, seed=1)
    return np.array([[each[name][-1] for name in species] for each in results])


@pytest.mark.parametrize(
    ("tool", "simulator", "runs"),
    [("copasi", partial(final_amounts, "copasi"), 1500), ("gillespy2", in_gillespy2_as_mass_action, 300)],
)
@pytest.mark.slow
def test_the_repressilator_runs_as_plain_mass_action(tmp_path, tool, simulator, runs):
    result = convert(REPRESSILATOR, tmp_path / "out.xml", elementary=True, for_=tool)
    if tool == "copasi":
        assert {name.split(" (")[0] for name in peers.copasi_functions(result.sbml).values()} <= {
            "Mass action",
            "Constant flux",
        }
    exact = simulate(REPRESSILATOR, t_end=3, points=2, runs=100_000, seed=1)
    for name, samples in zip("ABC", simulator(tmp_path / "out.xml", "ABC", 3.0, runs).T, strict=True):
        variance_error = np.std((samples - samples.mean()) ** 2) / runs**0.5
        assert samples.mean() == pytest.approx(exact.mean[name][-1], abs=4 * exact.sd[name][-1] / runs**0.5)
        assert samples.var() == pytest.approx(exact.sd[name][-1] ** 2, abs=4 * variance_error)
