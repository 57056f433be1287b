"""What is chosen for Smoldyn, and what is said about it. No test here runs Smoldyn."""

import gzip
import json
import math

import numpy as np
import pytest
from smoldyn_runs import CASES

from sbml_bimol import InputError, batch, convert, validate
from sbml_bimol.engines.particles.box import Box
from sbml_bimol.engines.particles.correlations import Encounters, extra_firings
from sbml_bimol.engines.particles.network import ParticleNetwork, ParticleStep
from sbml_bimol.engines.particles.runs import Activity
from sbml_bimol.report.json_csv import to_json

ENZYME = CASES["michaelis-menten"].antimony
BINDING = "species A = 30, B = 30, C = 0; r: A + B => C; 0.03*A*B"
IN_NANOMOLES = """
    unit substance = 1e-9 mole; unit extent = 1e-9 mole; unit volume = litre
    compartment cell = 2e-15; species A in cell = 50; r: A => ; cell*A
"""


def for_smoldyn(model, **options):
    return convert(model, for_="smoldyn", **{"t_end": 1, **options})


def messages(result, code):
    return [each.message for each in result.diagnostics if each.code == code]


def test_the_loss_of_rate_is_that_of_dois_model_to_the_first_order():
    """A sphere that absorbs at the rate k/volume has the constant k·(1 − 6k/(5·4πDR)), where D is the sum of both."""
    k, radius, box = 0.05, 0.1, Box(litres=1e-9, diffusion=1.0)
    step = ParticleStep(label="r", reactants=(0, 1), products=(), rate=k / box.volume)
    network = ParticleNetwork(species=["A", "B"], initial=[1000, 1000], steps=[step], observed=[0, 1])
    activity = Activity(t_end=1e4, firings=np.ones(1), counts_while_firing=np.full((1, 2), 1000.0), molecules=2000)
    (share,) = extra_firings(network, activity, box, time_step=1e-7, encounters=Encounters(radius, radius)).by_depletion
    assert share == pytest.approx(-6 * k / (5 * 4 * math.pi * 2 * radius), rel=0.02)


def test_a_looser_tolerance_gives_slower_rates_and_fewer_steps():
    usual, loose = for_smoldyn(ENZYME), for_smoldyn(ENZYME, tolerance=0.2)
    assert usual.elementary
    assert (usual.tuning.tolerance, usual.tuning.method, usual.tuning.verdict) == (0.05, "moments", "pass")
    assert loose.fastest_rate < usual.fastest_rate / 2
    assert loose.smoldyn.steps < usual.smoldyn.steps / 4
    assert usual.smoldyn.steps * usual.smoldyn.time_step == pytest.approx(1)
    assert usual.smoldyn.bias <= 0.02
    assert not messages(usual, "near-diffusion-limit")


def test_the_warning_of_the_diffusion_limit_names_a_coefficient_that_does():
    model = "species A = 100, E = 4; r: A + E => E; 0.5*A*E"
    slow = for_smoldyn(model, diffusion=0.01)
    (message,) = messages(slow, "near-diffusion-limit")
    assert "step for r " in message
    assert slow.smoldyn.bias > 0.05
    assert messages(slow, "smoldyn-bias-too-large")
    advised = float(message.partition("--diffusion ")[2].split()[0])
    assert not for_smoldyn(model, diffusion=advised).warnings
    assert for_smoldyn(model, diffusion=advised / 10).warnings


@pytest.mark.parametrize(
    ("model", "options", "litres", "molecules"),
    [
        pytest.param(BINDING, {}, 1e-15, 30, id="molecules"),
        pytest.param(BINDING, {"volume": 8e-15}, 8e-15, 30, id="molecules-keep-their-number"),
        pytest.param(BINDING, {"volume": 8e-15, "molecules": 60}, 8e-15, 60, id="both-options"),
        pytest.param(IN_NANOMOLES, {}, 2e-15, 60, id="own-volume"),
        pytest.param(IN_NANOMOLES, {"volume": 1e-14}, 1e-14, 301, id="same-concentration"),
        pytest.param(IN_NANOMOLES.replace("1e-9 mole", "mole"), {"molecules": 9}, 1e-15, 9, id="no-cell-is-that-small"),
        pytest.param(IN_NANOMOLES, {"molecules": 301}, 1e-14, 301, id="volume-follows-molecules"),
    ],
)
def test_the_box_and_its_molecules(model, options, litres, molecules):
    configuration = for_smoldyn(model, **options).smoldyn
    assert configuration.volume == pytest.approx(litres, rel=1e-3, abs=0)
    assert f"\nmol {molecules} A u u u\n" in configuration.text
    side = float(configuration.text.partition("boundaries x 0 ")[2].split()[0])
    assert side**3 == pytest.approx(configuration.volume * 1e15)


def test_comments_give_the_units_and_the_origin_of_each_step():
    text = for_smoldyn(CASES["trimer"].antimony, epsilon=0.01).smoldyn.text
    lines = text.splitlines()
    comments = {line.split()[1]: lines[index - 1] for index, line in enumerate(lines) if line.startswith("reaction ")}
    assert all(comment.startswith("# From reaction ") for comment in comments.values())
    (binding,) = [comment for name, comment in comments.items() if "bind_Y1" in name and "unbind" not in name]
    assert binding.startswith("# From reaction assemble (3 M -> T). This step has k = ")
    assert binding.endswith(" um^3/s.")


def test_rebinding_counts_as_a_bias_though_it_leaves_the_equilibrium_alone():
    """Products that land near each other slow this switch both ways, and Smoldyn then had 7% too much noise in M."""
    model = "G = 1; R = 1; GR = 0; M = 0; b: G + R => GR; 33*G*R; u: GR => G + R; 33*GR; t: G => G + M; 1000*G"
    result = for_smoldyn(model, t_end=0.3)
    assert result.smoldyn.separation > result.smoldyn.radius
    assert messages(result, "near-diffusion-limit")


def test_the_warning_names_the_reaction_of_the_original():
    result = for_smoldyn(ENZYME, epsilon=1e-3, diffusion=1)
    assert [each.element for each in result.diagnostics if each.code == "near-diffusion-limit"] == ["r"]


def test_a_slow_model_is_told_that_the_box_limits_its_step():
    (message,) = messages(for_smoldyn("r: A => ; 1e-6*A; A = 100", t_end=1e6), "long-particle-run")
    assert "a smaller --diffusion" in message
    assert not for_smoldyn("r: A => ; 1e-6*A; A = 100", t_end=1e6, diffusion=1e-3).warnings


def test_a_fixed_species_is_named_as_absent():
    result = for_smoldyn("species $F = 4, A = 10; r: A + F => ; 0.25*A*F")
    assert "no molecules of F." in messages(result, "species-without-particles")[0]
    assert " A -> 0 1\n" in result.smoldyn.text


def test_the_suffix_picks_the_configuration_or_the_model(tmp_path):
    results = [for_smoldyn(BINDING, output=tmp_path / name) for name in ("m.txt", "m.txt.gz", "m.xml")]
    text = results[0].smoldyn.text
    assert text.startswith("# sbml-bimol configuration for Smoldyn, version 1\n")
    assert (tmp_path / "m.txt").read_text() == gzip.decompress((tmp_path / "m.txt.gz").read_bytes()).decode() == text
    assert "<sbml" in (tmp_path / "m.xml").read_text()
    assert json.loads(to_json(results[0]))["smoldyn"]["steps"] == results[0].smoldyn.steps
    with pytest.raises(InputError, match="a configuration for Smoldyn, which cannot be read as a model"):
        validate(BINDING, tmp_path / "m.txt", cross_check=["smoldyn"])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: convert(BINDING, diffusion=3), "diffusion is for Smoldyn"),
        (lambda: validate(BINDING, diffusion=3), "diffusion is for Smoldyn"),
        (lambda: convert(BINDING, for_="smoldyn", stationary=True), "give t-end"),
        (lambda: validate(BINDING, cross_check=["smoldyn"], convert_options={"for_": "copasi"}), "not for copasi"),
        (lambda: for_smoldyn("r: A => ; A; A = 0.5"), "give the model a size"),
        (lambda: for_smoldyn("r: A => ; A; A = 0.5", volume=1e-15), "3.01e\\+08 molecules, which are too many"),
        (lambda: for_smoldyn("r: A => ; 0*A; A = 5"), "no reaction changes any of its species"),
        (lambda: for_smoldyn("Protein = 0; r: => 63 Protein; 1"), "too little room for those of r"),
        (lambda: for_smoldyn(ENZYME, exclude=["r"]), "reaction r is not mass action"),
    ],
)
def test_what_cannot_be_done_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_batch_refuses_smoldyn(tmp_path):
    (tmp_path / "in").mkdir()
    with pytest.raises(InputError, match="cannot make configurations for Smoldyn"):
        batch(tmp_path / "in", tmp_path / "out", for_="smoldyn")
