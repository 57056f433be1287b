"""Rate rules that become reactions, judged by libSBML, libRoadRunner and COPASI."""

import libsbml
import numpy as np
import peers
import pytest
from archives import experiment, recording, target
from elementary import not_elementary
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_faithful, edited, made_elementary_by_the_plugin, sbml
from tools import archives_in_tellurium

from sbml_bimol import InputError, OptionWarning, batch, convert, inspect, validate

BRUSSELATOR = "X' = A - (B + 1)*X + X^2*Y; Y' = B*X - X^2*Y; X = 1; Y = 1; A = 1; B = 3"
ENZYME = "S' = -V*S/(K + S); P' = V*S/(K + S); S = 2; P = 0; V = 1; K = 0.3"


def ruled_ids(original):
    document = libsbml.readSBMLFromString(original)
    return [rule.getVariable() for rule in document.getModel().getListOfRules() if rule.isRate()]


def converted(text, level=None, **options):
    """Return an original and its conversion, having checked that this is valid, elementary, faithful and final."""
    original = sbml(text, level)
    result = convert(original, elementary=True, **options)
    assert not result.remaining
    assert not_elementary(result.sbml) == []
    assert_faithful(original, result, selections=ruled_ids(original))
    assert not convert(result.sbml, elementary=True).changed
    return original, result


def equations(result):
    return sorted(reaction.equation for reaction in result.inferred)


@pytest.mark.parametrize("declaration", ["", "species X, Y; ", "compartment c = 0.2; species X in c, Y in c; "])
def test_a_brusselator_gives_back_its_trimolecular_step(declaration):
    original, result = converted(declaration + BRUSSELATOR)
    assert equations(result) == ["-> X", "2 X + Y -> 3 X", "X ->", "X -> Y"]
    assert inspect(original, elementary=True).inferred == result.inferred
    assert len(result.complexes) == 1


SPECIES = ("A", "B", "C", "D")
_sides = st.lists(st.sampled_from(SPECIES), max_size=3)
_networks = st.lists(st.tuples(_sides, _sides), min_size=1, max_size=6)


@given(_networks, st.booleans())
@settings(max_examples=40, deadline=None, derandomize=True)
def test_random_mass_action_networks_get_their_odes_back(network, shares_a_constant):
    constants = ["k0" if shares_a_constant else f"k{index}" for index in range(len(network))]
    rules = {
        name: " + ".join(
            f"({made.count(name) - taken.count(name)})*{'*'.join([constant, *taken])}"
            for constant, (taken, made) in zip(constants, network, strict=True)
        )
        for name in SPECIES
    }
    values = {f"k{index}": 1e-3 / (index + 2) for index in range(len(network))}
    text = "; ".join(f"{name}' = {rule}; {name} = 0.1" for name, rule in rules.items())
    found = inspect(text + "".join(f"; {name} = {value}" for name, value in values.items()), elementary=True)
    assert not [finding for finding in found.reactions if finding.action == "leave"]

    def count(side, name):
        terms = (term.split() for term in side.split("+"))
        return sum(int(term[0]) if len(term) == 2 else 1 for term in terms if term and term[-1] == name)

    state = values | dict(zip(SPECIES, np.random.default_rng(0).uniform(0.5, 2, len(SPECIES)), strict=True))
    for name, rule in rules.items():
        rate = 0.0
        for reaction in found.inferred:
            taken, made = reaction.equation.split("->")
            law = eval(reaction.law.replace("^", "**"), state)
            coefficient = law / np.prod([state[each] ** count(taken, each) for each in SPECIES])
            assert any(np.isclose(coefficient / value, round(coefficient / value)) for value in values.values())
            rate += (count(made, name) - count(taken, name)) * law
        assert rate == pytest.approx(eval(rule, state), abs=1e-15)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ENZYME, ["S -> P"]),
        ("A' = -2*k*A^2; D' = k*A^2; A = 2; D = 0; k = 0.3", ["2 A -> D"]),
        ("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; S = 9; I = 1; R = 0; b = 0.1; g = 0.3", ["I -> R", "S + I -> 2 I"]),
        ("N' = r*N*(1 - N/K); N = 1; K = 10; r = 1", ["2 N -> N", "N -> 2 N"]),
        ("X' = (1 - X)/(1.05 - X) - 1.2*X/(0.05 + X); X = 0.9", ["-> X", "X ->"]),
        ("X' = v - X; v := 3/(1 + X^2); X = 0.1", ["-> X", "X ->"]),
        ("X' = (1 + sin(time)) - X; X = 1", ["-> X", "X ->"]),
        ("X' = k*X; k = -0.4; X = 2", ["X ->"]),
        ("D' = -0.3*D; r: S => P; D*S; S = 1.5; P = 0; D = 2", ["D ->"]),
        ("D' = -D; D = 1; at time > 2: D = D + 3", ["D ->"]),
        ("compartment a = 2, b = 0.5; species X in a = 1, Y in b = 0; X' = -X/a; Y' = X/b", ["X -> Y"]),
    ],
)
def test_each_kind_of_rule(text, expected):
    original, result = converted(text)
    assert equations(result) == expected
    validation = validate(original, result, t_end=10)
    assert (validation.verdict, validation.method) == ("pass", "ode")


@pytest.mark.parametrize(
    ("text", "variable", "reason"),
    [
        ("x' = y; y' = -x; x = 1; y = 0", "x", "goes below zero"),
        ("compartment c = 1; c' = 0.1*c; species S in c = 1.5; S => ; S*c", "c", "it is a volume"),
        ("X' = 1 - X^1.7; X = 0.5", "X", "the nearest whole exponent is 2"),
        ("X' = exp(-X) - X; X = 0.5", "X", "inside `exp`"),
        ("X' = sin(time)*X; X = 0.5", "X", "terms goes below zero"),
        ("V' = -1 - V; X' = -V*X - X^2; V = -0.1; X = 0.5", "X", "terms goes below zero"),
        ("h' = -0.1*h; r: S => ; S*exp(h); S = 1.5; h = 1", "h", "would make r stay"),
    ],
)
def test_what_cannot_be_done_stays_a_rule(text, variable, reason):
    result = convert(text, elementary=True)
    (finding,) = (finding for finding in result.remaining if finding.id == variable)
    assert finding.is_rule
    assert reason in finding.reason
    assert variable in ruled_ids(result.sbml)


def test_a_clock_among_declared_molecules_stays_exact():
    text = sbml("substanceOnly species X = 5; r: X => ; X*age; age' = 1; age = 0")
    result = convert(edited(text, lambda model: model.setSubstanceUnits("item")), elementary=True)
    assert "tick at random" in result.remaining[0].reason


def test_signs_that_rest_on_a_failed_pilot_run_get_a_warning():
    result = convert("X' = X^2; X = 1", elementary=True)
    assert "so the signs of the restated variables rest on the run up to" in result.warnings[0]


def test_a_rule_that_stays_does_not_hold_up_the_others():
    text = "V' = -1 - V; X' = V^2 - X^3; V = 0; X = 0.5"
    result = convert(text, elementary=True)
    assert [finding.id for finding in result.remaining] == ["V"]
    assert_faithful(sbml(text), result, selections=["V", "X"])


def test_rules_are_selected_by_their_variables():
    result = convert("A' = -A; B' = A - B; A = 1; B = 0", elementary=True, exclude=["B"])
    assert (equations(result), ruled_ids(result.sbml)) == (["A ->"], ["B"])
    with pytest.warns(OptionWarning, match="needs no converting"):
        assert not convert(result, elementary=True, include=["A"]).changed
    with pytest.raises(InputError, match="no reaction with the id 'C'"):
        convert("A' = -A; A = 1", elementary=True, exclude=["C"])


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 1)])
def test_older_levels(level):
    converted(ENZYME, level)


@pytest.mark.parametrize("level", [(2, 3), (2, 4), None])
@pytest.mark.parametrize("constant_unit", ["1/second", "1/(60 second)"])
def test_a_parameter_keeps_consistent_units(level, constant_unit):
    text = f"""
    unit mg = 1e-3 gram; unit rate = {constant_unit}; unit per_second = 1/second
    dose' = -k*dose; seen := 2 dimensionless * dose; dose = 5; k = 0.3; at dose < 1 mg: dose = 5 mg
    dose has mg; seen has mg; k has rate
    """
    original = sbml(text, level)
    if level is None:
        original = edited(original, lambda model: model.setTimeUnits("second"))
    result = convert(original, elementary=True)
    assert_faithful(original, result, selections=["dose", "seen"])


def test_the_conversion_factor_of_a_model_does_not_reach_a_former_parameter():
    converted("z' = 1 - 0.1*z; species S = 1; S' = z - S; z = 0; factor = 2; model.conversionFactor = factor")


@pytest.mark.parametrize("tool", ["copasi", "tellurium", "gillespy2"])
@pytest.mark.parametrize("declaration", ["", "species X, Y; "])
def test_a_second_conversion_does_not_take_the_amounts_for_molecules(tool, declaration):
    options = {"elementary": True, "for_": tool}
    first = convert(declaration + BRUSSELATOR, **options)
    assert not convert(first.sbml, **options).changed


def test_a_number_with_a_unit_survives_as_antimony(tmp_path):
    text = "N' = 0.2*N*(1 dimensionless - N/100); N = 10"
    convert(text, tmp_path / "logistic.ant", elementary=True)
    assert peers.ode_gap(sbml(text), sbml((tmp_path / "logistic.ant").read_text()), selections=["N"]) < 1e-6


def test_the_constants_stay_live():
    original, result = converted(ENZYME)
    before, after = (edited(text, lambda m: m.getParameter("K").setValue(0.6)) for text in (original, result.sbml))
    assert peers.ode_gap(before, after, 5, ["S", "P"]) < 0.002 < peers.ode_gap(before, result.sbml, 5, ["S", "P"])


@pytest.mark.parametrize(
    "options", [{"freeze": True}, {"for_": "copasi"}, {"for_": "tellurium"}, {"for_": "gillespy2"}], ids=str
)
def test_options_of_a_conversion(options):
    _, result = converted(BRUSSELATOR, **options)
    assert "no-trial-run" not in [each.code for each in result.diagnostics]


@pytest.mark.parametrize("text", [ENZYME, BRUSSELATOR], ids=["tokens", "chain"])
def test_a_tolerance_is_met_as_an_ode(text):
    result = convert(text, elementary=True, tolerance=0.02, t_end=5)
    assert (result.tuning.verdict, result.tuning.method) == ("pass", "ode")
    assert 1e-3 < peers.ode_gap(sbml(text), result.sbml, 5, ruled_ids(sbml(text))) < 0.02


def test_the_trial_run_compares_ruled_parameters():
    result = convert(BRUSSELATOR, elementary=True, epsilon=1e-2)
    assert "trial-run-differs" in [each.code for each in result.diagnostics]


@pytest.mark.slow
def test_an_archive_follows_a_parameter_that_became_a_species(tmp_path):
    change = f'<changeAttribute target="{target("parameter", "S", "value")}" newValue="3"/>'
    outputs = recording("t", target("parameter", "P"))
    source, output = tmp_path / "enzyme.omex", tmp_path / "elementary.omex"
    source.write_bytes(experiment(sbml(ENZYME), change, outputs=outputs, t_end=6))
    result = convert(source, output, elementary=True)
    assert not result.warnings
    before, after = archives_in_tellurium(source, output)
    assert before[-1] == pytest.approx(3, rel=1e-3)
    assert after == pytest.approx(before, rel=2e-3)


def test_batch_and_the_plugin(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "brusselator.ant").write_text(BRUSSELATOR)
    batch(tmp_path / "in", tmp_path / "out", jobs=1, elementary=True)
    (written,) = (path for path in (tmp_path / "out").rglob("brusselator*") if path.suffix in (".ant", ".xml"))
    assert not_elementary(convert(written).sbml) == []

    assert not_elementary(made_elementary_by_the_plugin(sbml(BRUSSELATOR))) == []
