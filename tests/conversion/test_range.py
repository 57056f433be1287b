"""A conversion is right wherever the model can go. The expected values are the originals', in libRoadRunner."""

import json
from pathlib import Path

import numpy as np
import peers
import pytest
from archives import MATH, experiment, scan, target
from support import SCHLOGL, START, edited, run, sbml

from sbml_bimol import InputError, OptionWarning, batch, convert, simulate, validate
from sbml_bimol.engines.ssa import records_compiled
from sbml_bimol.engines.system import build_system
from sbml_bimol.network.expression import Symbol
from sbml_bimol.sbml.read.document import open_model

CASES = Path(__file__).parent / "cases"
DILUTE = sbml("R: A + B + C => P; k*A*B*C; A = 0.001; B = 0.001; C = 0.001; P = 0; k = 0.1")


def final(text, species, t_end, **values):
    runner = peers.load(text)
    runner.integrator.absolute_tolerance = 1e-22
    for name, value in values.items():
        runner[name] = value
    return runner.simulate(0, t_end, 11, [species])[-1][0]


def scale(result, name):
    return next(each for each in result.scales if each.id == name)


@pytest.mark.parametrize(
    ("case", "maxima", "species", "t_end", "values", "right"),
    [
        ("selfact", {}, "P", 100, {"P": 80}, 76.35),
        ("lag_growth", {}, "T", 1e5, {}, 523.1),
        ("cam_rest", {"Ca": 10}, "CaM4", 100, {"Ca": 1}, 9.83e-4),
        ("cam_rest", {"Ca": 10}, "CaM4", 100, {"Ca": 10}, 0.720),
        ("k_zero", {"kon": 1e12}, "C", 100, {"kon": 1e12}, 4.527e-8),
    ],
)
def test_beyond_the_files_own_run(case, maxima, species, t_end, values, right):
    result = convert(CASES / f"{case}.ant", range=maxima)
    assert final(result.sbml, species, t_end, **values) == pytest.approx(right, rel=0.01)
    assert all(peers.integrates(result.sbml).values())


def test_bursts():
    found = simulate(convert(CASES / "burst.ant"), t_end=100, points=2, runs=20_000, seed=1, fast_species="eliminate")
    assert found.mean["T"][-1] == pytest.approx(39.9, abs=0.05 + 3 * found.sd["T"][-1] / 20_000**0.5)


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("on: => 200 X; 0.05; X => ; 1e5*X", 200),  # Far too short for any grid of times.
        ("on: => 200 X; 1e-6; X => ; 10*X", 200),  # Far later than t = 100.
        ("on: => 200 X; 0.05; X => ; 10*X; at time > 50: T = 0", 200),
        ("on: H => H + 200 X; 0.05*H/2000; X => ; 10*X; => H; 2e4; H => ; 10*H; H = 2000", 200),
        ("off: Gon => G; Gon; on: G => Gon; 0.01*G; Gon => Gon + X; 1000*Gon; X => ; 10*X; G = 1", 100),
    ],
)
def test_what_only_exact_runs_reach(text, least):
    found = scale(convert(f"{text}; tetramer: 4 X => T; 3e-7*X^4"), "X")
    assert least <= found.value < 5 * least
    assert "exact runs" in found.source


def test_a_run_that_explodes_sets_no_scale():
    result = convert("=> X; 5; X => ; X; 2 X => 3 X; 0.045*X^2; r: X + A + B => X + A + B + P; 0.1*X*A*B; A = 1; B = 1")
    assert scale(result, "X").value < 100


def test_costly_exact_runs_are_owned_up_to():
    model = "on: H => H + 200 X; 1e-9*H; X => ; 10*X; => H; 1e9; H => ; 100*H; H = 1e7; r: 4 X => T; 3e-7*X^4"
    assert any("rare bursts" in warning for warning in convert(model).warnings)


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("=> P; 1e-7 + 5e-3*P^2/(1e-6 + P^2); P => ; P; P = 1e-7", 4e-3),  # The low state says nothing of the high.
        ("=> P; 30/(1 + Q^2); => Q; 30/(1 + P^2); P => ; P; Q => ; Q; P = 0.03; Q = 29.5", 29),
        ("S => P; S*(1e-4 + P^3/(300 + P^3)); P => S; P; S = 50.5; P = 0", 20),  # Within a conserved total.
    ],
)
def test_other_attractors(text, least):
    found = scale(convert(f"{text}; r: 3 P => 3 P + T; 0.1*P^3"), "P")
    assert (found.source, least <= found.value < 2 * least) == ("another attractor", True)


def test_an_attractor_that_holds_a_whole_conserved_total_is_found_though_a_start_lies_on_it():
    switch = "2 X + Y => 3 X; 1e-4*X^2*Y; X + 2 Y => 3 Y; 1e-4*X*Y^2; X = 0.5; Y = 99.5"
    result = convert(f"{switch}; r: 4 X => 4 X + Q; 1e-6*X^4; Q => ; Q; Q = 0")
    assert scale(result, "X").value == pytest.approx(100, rel=0.01)
    assert final(result.sbml, "Q", 50, X=90, Y=10) == pytest.approx(1e-6 * 100**4, rel=0.01)


def test_an_amount_that_merely_stays_where_it_is_put_is_no_attractor():
    result = convert(f"r: A + B + C => D; k*A*B*C; feed: => A; rate; rate = 0; {START}")
    assert scale(result, "A").value == 2.5


def test_such_an_amount_does_not_come_back_through_the_exact_runs_at_a_real_attractor():
    switch = "=> P; 0.1 + 200*P^4/(50^4 + P^4); P => ; P; P = 0"
    result = convert(f"{switch}; r: 2 P + Z => 2 P + Z + T; 1e-6*P^2*Z; feed: => Z; rate; rate = 0; Z = 7; T = 0")
    assert (scale(result, "P").source, scale(result, "Z").value) == ("exact runs at another attractor", 7)


def test_the_rest_of_the_model_follows_from_a_range():
    model = "species L = 0.01; make: => X; v*L; X => ; X; r: 3 X => T; 1e-3*X^3; v = 2; X = 0.02"
    assert final(convert(model).sbml, "T", 10, L=10) < 0.9 * (right := final(sbml(model), "T", 10, L=10))
    assert final(convert(model, range="L=10").sbml, "T", 10, L=10) == pytest.approx(right, rel=0.01)


def test_a_response_that_peaks_inside_a_range():
    result = convert("=> X; 100*s/(1 + s^2); X => ; X; r: 3 X => T; 1e-6*X^3; s = 1e-4; X = 0.01", range={"s": 1e4})
    assert scale(result, "X").value > 30


@pytest.mark.parametrize("name", ["kf", "R_kf", "R.kf"])
def test_a_range_for_a_local_parameter(name):
    def localise(model):
        law = model.getReaction("R").getKineticLaw()
        parameter = law.createLocalParameter()
        parameter.setId("kf")
        parameter.setValue(model.removeParameter("kf").getValue())

    (stated,) = convert(edited(DILUTE.replace('"k"', '"kf"').replace(" k ", " kf "), localise), range={name: 50}).ranges
    assert (stated.constant, stated.most > 50) == ("R_kf", True)


@pytest.mark.parametrize("given", ["Ca", "Ca=-1", "Ca=x", "=3", "Ca=inf", "Cb=3", "Ca=1..", "Ca=1..2..3", {"Ca": ()}])
def test_a_bad_range(given):
    with pytest.raises(InputError, match="range"):
        convert(CASES / "cam_rest.ant", range=given)


@pytest.mark.parametrize(
    "given", ["K=0.01..50", "K = 50 .. 1e-2", ["K=0.01", "K=50"], {"K": (0.01, 50)}, {"K": [0.01, 50]}]
)
def test_a_range_with_both_ends(given):
    result = convert("r: S => P; S/(K + S); S = 1.5; P = 0; K = 2", elementary=True, range=given, t_end=5)
    assert result.ranges[0].assumed == {"K": (0.01, 50)}


def test_a_range_without_a_chain_is_warned_of():
    with pytest.warns(OptionWarning, match="range"):
        convert("A => B; 0.1*A; A = 1", range="A=3")


@pytest.mark.parametrize(("text", "cure"), [("k = 0; L = 1.5", "k=2"), ("k = 2; L = 0", "L=3")])
def test_an_idle_reaction_names_the_option(text, cure):
    model = f"r: 2 L + R => C; k*L^2*R; R = 0.5; {text}"
    assert any("Idle" in warning and "--range" in warning for warning in convert(model).warnings)
    assert not any("Idle" in warning for warning in convert(model, range=cure).warnings)


RAISED = "".join(
    f'<changeAttribute target="{target("species", s, "initialConcentration")}" newValue="2"/>' for s in "ABC"
)
TO_X = [(target("species", name), "<ci>x</ci>") for name in "ABC"]
COMPUTED = "".join(
    f'<computeChange target="{target("species", name)}"><listOfParameters><parameter id="p" value="20"/>'
    f'</listOfParameters><listOfVariables><variable id="v" target="{target("parameter", "k")}"/></listOfVariables>'
    f"{MATH.format('<apply><times/><ci>p</ci><ci>v</ci></apply>')}</computeChange>"
    for name in "ABC"
)
LOGARITHMIC = '<uniformRange id="x" start="0.001" end="2" numberOfPoints="30" type="log"/>'
LISTED = '<vectorRange id="x">' + "".join(f"<value>{v}</value>" for v in (0.1, 2, *[0.01] * 20)) + "</vectorRange>"


@pytest.mark.parametrize(
    "parts",
    [
        {"changes": RAISED},
        {"changes": COMPUTED},
        {"tasks": scan("r", LOGARITHMIC, TO_X)},
        {"tasks": scan("inner", LISTED, TO_X[:1]) + scan("outer", LOGARITHMIC, TO_X[1:], "inner")},
    ],
)
def test_the_experiments_of_an_archive(parts):
    result = convert(experiment(DILUTE, **parts))
    assert final(result.sbml, "P", 2, A=2, B=2, C=2) == pytest.approx(0.760, rel=0.01)
    assert "SED-ML" in scale(result, "A").source


def test_a_batch_of_an_archive_knows_its_experiments(tmp_path):
    (tmp_path / "in.omex").write_bytes(experiment(DILUTE, RAISED))
    batch(tmp_path / "in.omex", tmp_path / "out", jobs=1)
    converted = (tmp_path / "out" / "model.xml").read_text()
    assert final(converted, "P", 2, A=2, B=2, C=2) == pytest.approx(0.760, rel=0.01)


def test_a_change_that_cannot_be_followed_is_warned_of():
    changes = f'<changeXML target="{target("parameter", "k")}"><newXML/></changeXML>'
    assert any("SED-ML changes k" in warning for warning in convert(experiment(DILUTE, changes)).warnings)


def test_the_range_is_stated_and_watched(tmp_path):
    original, converted = CASES / "cam_rest.ant", tmp_path / "out.xml"
    done = run("convert", original, "-o", converted, "--range", "Ca=0.5", "--report", tmp_path / "report.json")
    (stated,) = json.loads((tmp_path / "report.json").read_text())["ranges"]
    most = stated["amounts"]["Ca"]
    assert (0.5 < most < 1, stated["constant"]) == (True, "kf")
    assert f"Ca = {most:g}".encode() in done.stdout
    assert f'species="Ca" max="{most:g}"' in converted.read_text()
    assert validate(original, converted).warnings == []


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda model: model.getSpecies("Ca").setInitialConcentration(3.3), "Ca reaches 3.3"),
        (lambda model: model.getParameter("kf").setValue(7.0), "kf reaches 7"),
    ],
)
def test_validate_warns_of_use_beyond_the_range(change, named):
    original = sbml((CASES / "cam_rest.ant").read_text())
    both = [edited(text, change) for text in (original, convert(original).sbml)]
    (warning,) = validate(*both).warnings
    assert named in warning
    finer = edited(both[1], lambda model: model.getParameter("bimol_epsilon").setValue(1e-16))
    assert validate(both[0], finer).warnings == []


@pytest.mark.parametrize(
    ("model", "options"),
    [(SCHLOGL, {}), (CASES / "assembly.ant", {}), (CASES / "assembly.ant", {"levels": 3}), (CASES / "burst.ant", {})],
)
def test_the_estimate_of_the_events(model, options):
    result = convert(model, t_end=20, epsilon=1e-3, **options)
    before, after = (simulate(each, t_end=20, runs=64, points=2, seed=1).events for each in (model, result))
    assert abs(np.log(result.event_ratio / (after / before))) < np.log(1.5)


def test_the_command_tells_of_the_cost(tmp_path):
    words = run("convert", SCHLOGL, "-o", tmp_path / "out.xml").stdout.decode()
    assert all(part in words for part in ("times as many reactions", "--levels", "--tolerance", "Max Internal Steps"))


def test_a_short_lived_reactant_stays_integrable():
    model = "species F = 2000000.5, I = 0, P = 0; feed: => I; 1; use: I + 2 F => P; k*I*F^2; k = 20"
    for options in ({}, {"t_end": 100}, {"range": "k=2000"}):
        result = convert(model, **options)
        assert all(peers.integrates(result.sbml).values())
        assert final(result.sbml, "P", 100) == pytest.approx(100, rel=0.01)


def test_stiffness_that_cannot_be_helped_is_warned_of():
    assert any("very stiff" in warning for warning in convert("r: 3 X => P; 1e15*X^3; X = 1.5").warnings)
    guessed = convert("r: 11 X => P; k*X^11; k = 0; X = 100.5")
    assert guessed.fastest_rate < 3e15


@pytest.mark.parametrize("k", [30, 100, 300, 1e5])
def test_copasi_gets_past_events_or_there_is_a_warning(k):
    model = f"r: A + B + C -> D; {k}*(A*B*C - D); => Z; v; Z => ; 0.1*Z; v = 1; at time > 70: v = 3; {START}"
    result = convert(model)
    warned = any("very stiff" in warning and "event" in warning for warning in result.warnings)
    assert warned == (k > 1000)
    assert warned or all(peers.integrates(result.sbml).values())


def test_a_fractional_power_of_a_product_survives_rounding():
    model = sbml("=> X; 0.5; r: 3 X => T; 50*X^3; T => ; T; g: => M; T^h/(0.1^h + T^h); h = 3.9; X = 0; T = 0; M = 0.5")
    result = convert(model)
    assert "negative amount of T" in result.notes[0]
    runner = peers.load(result.sbml)
    runner["T"] = -1e-30
    assert runner["g"] == 0
    assert peers.new_complaints(model, result.sbml) == []
    assert [check.id for check in validate(model, result).rates] == ["r"]
    assert not any("negative amount" in note for note in convert(model.replace("3.9", "4")).notes)


def test_compiled_runs_stop_at_their_limit_though_no_record_falls():
    """Else a conversion would run on to t = 1e9."""
    system = build_system(open_model("=> C; 150; C => ; 4*C; U => ; 9*U; C = 30; U = 5"), watched=[Symbol("U")])
    found = records_compiled.record(system, system.watched, np.array([0.0, 100.0]), range(16), 1000)
    assert found.fired.tolist() == [1000] * 16
