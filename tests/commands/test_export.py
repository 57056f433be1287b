import numpy as np
import pytest
from support import RECEPTOR, SCHLOGL, run, sbml

from sbml_bimol import InputError, convert, export, simulate

DECAY = sbml("compartment V = 2; species X in V = 6; r: 3 X => 2 X; V*0.02*X^3")


def gillespy_model(species, reactions):
    import gillespy2

    model = gillespy2.Model()
    model.add_species([gillespy2.Species(name, initial_value=round(count)) for name, count in species.items()])
    for name, reactants, products, k in reactions:
        model.add_parameter(gillespy2.Parameter(f"k_{name}", expression=k))
        model.add_reaction(gillespy2.Reaction(name, reactants=reactants, products=products, rate=f"k_{name}"))
    return model


@pytest.mark.slow
def test_gillespy2_refuses_the_original_and_runs_the_frozen_output():
    import gillespy2

    with pytest.raises(gillespy2.core.gillespyError.ReactionError, match="mass-action"):
        gillespy_model({"X": 12}, [("r", {"X": 3}, {"X": 2}, 0.005)])
    listed = export(convert(DECAY, freeze=True, epsilon=1e-3).sbml, basis="amount")
    model = gillespy_model(listed.species, [(r.id, r.reactants, r.products, r.k) for r in listed.reactions])
    assert all(reaction.massaction for reaction in model.listOfReactions.values())
    model.timespan(np.linspace(0, 1, 3))
    runs = model.run(solver=gillespy2.NumPySSASolver, number_of_trajectories=300, seed=1)
    exact = simulate(DECAY, t_end=1, points=2, runs=50_000, seed=1)
    assert np.mean([run["X"][-1] for run in runs]) == pytest.approx(
        exact.mean["X"][-1], abs=4 * exact.sd["X"][-1] / 300**0.5
    )


def test_nuskells_parser_reads_the_list(tmp_path):
    from crnsimulator import parse_crn_string

    convert(SCHLOGL, tmp_path / "out.xml", scaling="paper", epsilon=1e-5)
    reactions, species = parse_crn_string(run("export", tmp_path / "out.xml").stdout.decode())
    found = {(tuple(left), tuple(right)): float(k[0]) for left, right, k in reactions}
    assert found == pytest.approx(
        {
            ((), ("X",)): 1125,
            (("X",), ()): 37.5,
            (("X", "X"), ("X", "X", "X")): 0.36,
            (("X", "X"), ("bimol_Y1",)): 10,
            (("bimol_Y1",), ("X", "X")): 1e5,
            (("bimol_Y1", "X"), ("bimol_Y1",)): 10,
        }
    )
    assert float(species["X"][1]) == 100
    assert parse_crn_string(export(sbml("r: _a => s_a; 2*_a; _a = 1; s_a = 0")).text)[0][0][:2] == [["ss_a"], ["s_a"]]


def test_the_basis_sets_the_numbers():
    model = sbml("compartment V = 4; species A in V = 2, $B in V = 3; r: 2 A + B => ; V*0.5*A^2*B")
    assert (export(model).species, export(model).reactions[0].k) == ({"A": 2}, 1.5)
    assert (export(model, basis="amount").species, export(model, basis="amount").reactions[0].k) == ({"A": 8}, 1.5 / 4)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (SCHLOGL, "convert the model first"),
        (RECEPTOR, "several compartments"),
        (sbml("r: A => ; A/(1 + A); A = 1"), "saturates"),
        (sbml("r: A => ; time*A; A = 1"), "coefficient changes"),
        (sbml("r: A => ; A; A = 1; at time > 1: A = 2"), "events"),
    ],
)
def test_what_a_list_would_misstate_is_refused(model, cause):
    with pytest.raises(InputError, match=cause):
        export(model)
