"""Species that an author left out by conservation, as in `1 - M`, judged by exact solutions and the real tools."""

import libsbml
import numpy as np
import peers
import pytest
from archives import experiment, recording, scan, target
from elementary import not_elementary
from scipy.linalg import expm
from support import assert_faithful, edited, run, sbml
from tools import archives_in_tellurium

from sbml_bimol import convert, inspect, simulate, sweep, validate
from sbml_bimol.engines.cme.solver import solve
from sbml_bimol.engines.system import build_system
from sbml_bimol.sbml.read.document import open_model

ELEMENTARY = {"elementary": True}
LOGISTIC = "growth: N => 2 N; r*N*(1 - N/K); N = 10; K = 100; r = 1"
OFF = "off: X => ; 1.2*X/(2 + X)"
SWITCH = f"on: => X; V*(total - X)/(K + total - X); {OFF}; X = 2; total = 12; V = 1; K = 1.5"
CONTINUOUS_SWITCH = SWITCH.replace("X = 2", "X = 0.3")
# These are the equations and the constants of Goldbeter's mitotic oscillator (1991), which is BIOMD0000000003.
OSCILLATOR = """
compartment cell = 1; species C in cell = 0.01, M in cell = 0.01, X in cell = 0.01
V1 := C*3/(C + 0.5); V3 := M*1
make_C: => C; cell*0.025;  lose_C: C => ; cell*0.01*C;  destroy_C: C => ; cell*0.25*X*C/(C + 0.02)
on_M: => M; cell*V1*(1 - M)/(0.005 + 1 - M);  off_M: M => ; cell*1.5*M/(0.005 + M)
on_X: => X; cell*V3*(1 - X)/(0.005 + 1 - X);  off_X: X => ; cell*0.5*X/(0.005 + X)
"""


def converted(text, level=None, **options):
    """Return an original and its conversion, having checked that this is valid, elementary, faithful and final."""
    original = sbml(text, level)
    result = convert(original, elementary=True, **options)
    assert not result.remaining
    assert not_elementary(result.sbml) == []
    assert_faithful(original, result)
    assert not convert(result.sbml, elementary=True).changed
    return original, result


def distribution_of_first_species(result, t_end, size, **options):
    solution = solve(build_system(open_model(result)), t_end, accuracy=1e-9, **options)
    return np.bincount(solution.states[:, 0].astype(int), solution.probabilities[0], size)


def test_logistic_growth_is_exact():
    result = convert(LOGISTIC, elementary=True)
    assert result.complements == {"bimol_complement_N": "K - N"}
    assert result.reactions[0].reason.endswith("N + bimol_complement_N -> 2 N")
    assert not_elementary(result.sbml) == []
    assert not result.warnings
    counts = np.arange(101)
    births = counts * (1 - counts / 100)
    generator = np.diag(-births) + np.diag(births[:-1], -1)
    for t_end in (0.5, 2, 6):
        exact = expm(generator * t_end)[:, 10]
        assert np.abs(distribution_of_first_species(result, t_end, 101) - exact).sum() < 1e-6
    validation = validate(LOGISTIC, result)
    assert (validation.verdict, validation.method) == ("pass", "cme")
    assert validation.distance < 1e-9


def test_a_switch_converges_with_order_one():
    options = {"t_end": 5, "method": "cme", "fast_species": "keep"}
    result = sweep(SWITCH, [1e-2, 1e-3, 1e-4], convert_options=ELEMENTARY, **options)
    assert result.order == pytest.approx(1, abs=0.03)
    assert result.points[-1].distance < 1e-4


@pytest.mark.parametrize("arrow", ["=>", "->"])
def test_a_switch_has_the_stationary_distribution_of_its_closed_form(arrow):
    below, above = np.arange(12), np.arange(1, 13)
    exact = np.cumprod([1.0, *((12 - below) / (13.5 - below) / (1.2 * above / (2 + above)))])
    text = SWITCH.replace("=>", arrow)
    result = convert(text, elementary=True, epsilon=1e-5)
    found = distribution_of_first_species(result, None, 13, totals={"tokens": dict.fromkeys(result.tokens, 1)})
    assert np.abs(found - exact / exact.sum()).sum() < 1e-4
    validation = validate(text, result, t_end=5)
    assert (validation.verdict, validation.method) == ("pass", "cme")


@pytest.mark.parametrize(
    ("law", "formula"),
    [
        ("(3 - X)/(0.5 + 3 - X)", "3 - X"),
        ("(X - 3)/(X - 3.5)", "3 - X"),
        ("(1 + -1*X/3)/(1.2 - X/3)", "3 - X"),
        ("(6 - 2*X)/(1 + (6 - 2*X))", "3 - X"),
        ("(3 - X)^2/(1 + (3 - X)^2)", "3 - X"),
        ("0.2*(3*X - X^2)", "3 - X"),
        ("free/(0.5 + free); free := 3 - X", "3 - X"),
        ("f(3 - X)\nfunction f(s) s/(0.5 + s) end", "3 - X"),
        ("(3 - X - 2*D)/(3.5 - X - 2*D); X => D; X; D => ; D; D = 0.1", "3 - X - 2 * D"),
    ],
)
def test_any_spelling_gives_the_same_species(law, formula):
    first, *definitions = law.split("\n")
    _, result = converted("\n".join([*definitions, f"on: => X; {first}; {OFF}; X = 0.3"]))
    assert list(result.complements.values()) == [formula]
    assert not any("difference" in warning for warning in result.warnings)


@pytest.mark.parametrize("arrow", ["=>", "->"])
@pytest.mark.parametrize("law", ["2*Mi/(1 + Mi)", "2*Mi"])
def test_a_species_that_a_rule_defines_becomes_the_complement(law, arrow):
    text = f"species $Mi; Mi := 10 - M; on: Mi {arrow} M; {law}; off: M {arrow} Mi; 2*M/(3 + M); M = 1"
    original, result = converted(text)
    assert result.complements == {"Mi": "10 - M"}
    assert libsbml.readSBMLFromString(result.sbml).getModel().getRule("Mi") is None
    validation = validate(original, result, t_end=3)
    assert (validation.verdict, validation.method) == ("pass", "cme")


def test_the_two_directions_of_a_reversible_law_are_no_complement():
    text = "r: -> X; (2*(10 - X) - X)/(3 + 2*(10 - X) + X); X = 2"
    original, result = converted(text)
    assert list(result.complements.values()) == ["10 - X"]
    assert validate(original, result, t_end=10, method="cme").distance < 1e-3


@pytest.mark.parametrize("level", [(2, 4), (3, 1), None])
def test_the_total_and_the_initial_amount_stay_live(level):
    def change(model):
        model.getParameter("total").setValue(14)
        model.getSpecies("X").setInitialConcentration(5)

    original, result = converted(CONTINUOUS_SWITCH, level)
    before, after = edited(original, change), edited(result.sbml, change)
    assert peers.ode_gap(before, after, 20) < 0.002 < peers.ode_gap(before, result.sbml, 20)


def test_a_level_without_initial_assignments_says_what_is_built_in():
    _, result = converted(CONTINUOUS_SWITCH, (2, 1))
    assert "total" in [each.element for each in result.diagnostics if each.code == "value-built-in"]


@pytest.mark.parametrize(
    "events",
    [
        "at time > 3: X = 9",
        "at time > 3: total = 20",
        "at time > 3: total = total/2, X = X/2",
        "at 1 after time > 3: total = total + 1, X = 1",
        "at X > 1.5: X = X/3",
    ],
)
def test_events_keep_the_complement_true(events):
    original, result = converted(f"{CONTINUOUS_SWITCH}; {events}")
    amounts = peers.trajectory(result.sbml, ["X", "bimol_complement_X", "total"], 10)
    assert amounts[:, 0] + amounts[:, 1] == pytest.approx(amounts[:, 2], rel=1e-3)
    assert validate(original, result, t_end=10).passed


def test_concentrations_in_a_volume_and_their_units():
    text = """
    unit mM = 1e-3 mole/litre; unit mM_per_s = 1e-3 mole/(litre*second); unit mmol = 1e-3 mole
    compartment cell = 0.25; cell has litre; species X in cell = 0.3; X has mM
    on: => X; cell*V*(total - X)/(K + total - X); off: X => ; cell*V*X/(K + X)
    total = 2; K = 0.5; V = 1; total has mM; K has mM; V has mM_per_s
    """

    def set_model_units(model):
        model.setExtentUnits(model.getSpecies("X").getSubstanceUnits())
        model.setTimeUnits("second")

    original = edited(sbml(text), set_model_units)
    assert peers.libsbml_log(original) == ({}, {})
    result = convert(original, elementary=True)
    assert_faithful(original, result)
    assert peers.trajectory(result.sbml, ["[bimol_complement_X]"], 1)[0] == pytest.approx(1.7)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("on: => X; (3 - X)/(4 - X); => X; 0.5; X => ; 0.1*X; X = 0.3", "3 - X is no species, as it goes below zero"),
        ("on: => X; (T - X)/(1 + T - X); T := 3 + time; X => ; X; X = 0.3", "its total changes with time"),
        ("on: => X; 1/(1 + 3 - X); X => ; X; X = 0.3", "can change sign"),
        ("on: => X; 1/(1 - X); => X; 0; X => ; X; X = 3.5", "can change sign"),
    ],
)
def test_a_form_that_is_no_species_is_not_made_one(text, reason):
    result = convert(text, elementary=True)
    assert result.complements == {}
    assert [reason in finding.reason for finding in result.remaining] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "a: => X; 0.01*(10 - X)^2; b: X => ; 0.1*X; X = 0",
        "M := 10 - 2*D; a: => D; 0.01*M^2; b: D => ; 0.1*D; D = 0",
        "b: -> C; 0.1*(10 - C - P)*(2 - C) - 0.2*C; c: C => P; 0.3*C; C = 0; P = 0",
    ],
    ids=["square", "dimer", "reversible binding"],
)
@pytest.mark.parametrize("tool", [None, "tellurium"])
def test_products_of_complements_are_right_for_single_molecules(text, tool):
    original, result = converted(text, for_=tool)
    assert result.complements
    assert validate(original, result, t_end=20, method="cme").distance < 0.005
    assert peers.in_copasi(result.sbml, 100) is not None


def test_a_total_that_is_no_whole_number_is_judged_as_an_ode():
    text = "a: => X; (2.5 - X)/(2.55 - X); b: X => ; X/(0.05 + X); X = 0"
    right, wrong = (convert(each, elementary=True) for each in (text, text.replace("2.5", "2.7")))
    result = validate(text, right)
    assert (result.verdict, result.method) == ("pass", "ode")
    assert "would leave 2.5 for bimol_complement_X" in result.notes[0]
    assert validate(text, wrong).verdict == "fail"


def test_an_original_that_can_step_past_its_total_gets_a_warning():
    result = convert("a: => 2 X; (3 - X)^2/(1 + (3 - X)^2); b: X => ; 0.5*X; X = 0", elementary=True)
    assert [each.code for each in result.diagnostics if each.severity == "warning"] == ["original-steps-past-total"]


def test_a_complement_that_a_reaction_would_use_up_unread_is_left_out():
    result = convert(f"{LOGISTIC}; immigration: => N; 0.5; death: N => ; 0.3*N", elementary=True)
    assert result.complements == {}
    assert "difference-adds-noise" in [each.code for each in result.diagnostics]


@pytest.mark.parametrize(
    "options",
    [{"freeze": True}, {"for_": "copasi"}, {"for_": "tellurium"}, {"for_": "gillespy2"}, {"range": ["total=30"]}],
    ids=str,
)
def test_options_of_a_conversion(options):
    converted(CONTINUOUS_SWITCH, **options)


def test_a_tolerance_is_met_with_slower_rates():
    result = convert(SWITCH, elementary=True, tolerance=0.02, t_end=5)
    assert (result.tuning.verdict, result.tuning.method) == ("pass", "cme")
    assert result.fastest_rate < convert(SWITCH, elementary=True).fastest_rate / 10


def test_an_excluded_reaction_keeps_its_law():
    result = convert(CONTINUOUS_SWITCH, elementary=True, exclude=["on"])
    assert (result.complements, [finding.id for finding in result.remaining]) == ({}, ["on"])


def test_without_the_option_nothing_is_added():
    assert not convert(LOGISTIC).changed
    assert inspect(LOGISTIC).complements == {}


def test_a_complement_that_starts_at_zero_is_simulated_as_a_slow_species():
    result = convert(SWITCH.replace("X = 2", "X = 12"), elementary=True)
    runs = simulate(result, t_end=5, runs=20, seed=1, species=["X", "bimol_complement_X"])
    assert runs.mean["bimol_complement_X"][-1] > 1
    assert runs.mean["X"] + runs.mean["bimol_complement_X"] == pytest.approx(12, abs=0.06)


@pytest.mark.slow
def test_tellurium_follows_a_total_that_the_sedml_changes(tmp_path):
    total = target("parameter", "total")
    experiments = {
        "t": {"changes": f'<changeAttribute target="{total}/@value" newValue="3"/>'},
        "r": {
            "tasks": scan(
                "r", '<vectorRange id="x"><value>1</value><value>4</value></vectorRange>', [(total, "<ci>x</ci>")]
            )
        },
    }
    paths = []
    for task, parts in experiments.items():
        paths += [tmp_path / f"{task}.omex", tmp_path / f"{task}-elementary.omex"]
        outputs = recording(task, target("species", "X"))
        paths[-2].write_bytes(experiment(sbml(CONTINUOUS_SWITCH), t_end=20, outputs=outputs, **parts))
        result = convert(*paths[-2:], elementary=True)
        assert not_elementary(result.sbml) == []
        assert validate(paths[-2], result).passed
    courses = archives_in_tellurium(*paths)
    for before, after in (courses[:2], courses[2:]):
        assert after == pytest.approx(before, rel=0.005)


def test_goldbeters_oscillator_converts_strictly_passes_and_runs_in_copasi(tmp_path):
    source, target = tmp_path / "oscillator.xml", tmp_path / "elementary.xml"
    source.write_text(sbml(OSCILLATOR, (2, 4)))
    run("convert", source, "-o", target, "--elementary", "--strict")
    assert not_elementary(target.read_text()) == []
    assert validate(source, target, method="ode", strict=True).passed
    before, after = (peers.in_copasi(path.read_text(), 100) for path in (source, target))
    assert np.ptp(before["M"][100:]) > 0.5
    assert max(np.abs(after[name] - before[name]).max() / before[name].max() for name in before) < 0.01
