"""`--elementary`, and sums of terms, on whole models."""

import json

import libsbml
import numpy as np
import peers
import pytest
from elementary import judged, listed_models, not_elementary
from support import MODELS, START, assert_faithful, edited, made_elementary_by_the_plugin, needs_corpus, run, sbml

from sbml_bimol import InputError, batch, convert, export, inspect
from sbml_bimol.network.model import equation

REPRESSILATOR = MODELS / "repressilator.xml"
VALUES = f"species A, B, C, D; {START}; V = 2.2; K = 0.7; n = 4"
ENZYME = f"r: A => B; V*A/(K + A); s: B => A; k*B; {VALUES}"
KINDS = {
    "Michaelis-Menten": ENZYME,
    "Hill": "r: => B; k + V*A^n/(K^n + A^n); s: A => ; k*A",
    "repression": "r: => B; V/(1 + (A/K)^n); s: A => ; k*A",
    "competitive": "r: A => B; V*A/(K*(1 + C/k) + A); s: C => ; k*C",
    "reversible": "r: A -> B; (V*A/K - k*B/K)/(1 + A/K + B/K)",
    "two substrates": "r: A + B -> C + D; V*(A*B - C*D/9)/((K + A + C)*(K + B + D))",
    "a product": "r: A => B; V*A*C/(K + A)*K/(K + D)*D^2/(1 + D^2)",
    "a start of order three": "r: A + B + C => D; k*A*B*C/(K + D)",
    "behind rules": "r: A => B; w*A; w := V/(K + T); T := A + C; s: C => ; k*C",
    "no constant": "r: A => B; V*A/(A + C); s: => C; k",
    "logistic": "r: => A; k*A*(1 - (A + B)/9)",
    "ten at once": "r: 10 A => B; 0.01*A",
    "a reactant outside the law": "r: A + D => B; 0.01*A; s: => D; k",
    "a negative constant": "r: A => B; (k - K)*B/10",
    "a switch": "r: A => B; piecewise(V*A/(K + A), time < 1, k*A)",
    "an event": "r: 2 A => B; V*A/(K + A); s: => A; k; at time > 2: A = 3, K = 2",
    "a changing volume": "compartment c; c := 1 + time/5; species A in c, B in c; r: A => B; c*k*A/(K + A)",
    "two compartments": (
        "compartment c = 2, e = 5; species A in c, B in e; substanceOnly species C in e; r: A => B; V*A/(K + A + B*C)"
    ),
    "a fixed inhibitor": "species $C; r: A + C => B; V*A*C/(K + A + C)",
    "a rate that is read": "r: A => B; V*A/(K + A); s: => D; 2*r; species $S; S := r",
    "three fixed": "species $A, $B, $C; r: A + B + C -> D; k*A*B*C",
}


def model(kind):
    return sbml(f"{VALUES}; {KINDS[kind]}")


@pytest.mark.parametrize("freeze", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_law(kind, freeze):
    original = model(kind)
    result = convert(original, elementary=True, freeze=freeze, t_end=10)
    assert_faithful(original, result, gap=1e-3)
    assert not result.remaining
    assert not_elementary(original)
    assert not_elementary(result.sbml) == []
    assert not convert(result.sbml, elementary=True).changed


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("r: A => B; V*A^1.5/(K + A^1.5)", "exponent 1.5"),
        ("r: A => B; V*A/(9 - A)", "can change sign"),
        ("r: A => B; V*A/(w + A); w := cos(time)", "can change sign"),
        ("r: A => B; V*exp(-A)*A", "inside `exp`"),
        ("r: A => B; V*A/B", "divides by a species"),
        ("r: A => B; V*A/(B + C)", "no upper bound"),
        ("r: A => B; V*A^400/(1 + A^400)", "more tokens than the limit"),
        ("r: 300 A => B; k*A", "more tokens than the limit"),
        ("r: A => B; V*A/(1 + A^30 + B^30)", "almost never pass"),
        ("r: A => B; 1 + cos(time)*2", "must collect A"),
        ("r' = -k*r; r = -1; s: A => B; r*r*A", "goes below zero"),
    ],
)
def test_what_cannot_be_done_stays_with_its_reason(text, reason):
    original = sbml(f"{text}; t: C => D; k*C/(1 + C); {VALUES}")
    result = convert(original, elementary=True, t_end=0.1)
    (left,) = result.remaining
    assert (left.id, not_elementary(result.sbml)) == ("r", ["r"])
    assert reason in left.reason
    assert inspect(original, elementary=True).reactions == result.reactions


def test_strict_and_inspect_on_the_command_line(tmp_path):
    (path := tmp_path / "m.ant").write_text(f"u: C => D; k*C^0.5; {ENZYME}")
    assert b"--elementary would also turn r" in run("inspect", path).stdout
    found = json.loads(run("inspect", path, "--elementary", "--json", "-").stdout)
    assert [(each["id"], each["action"]) for each in found["reactions"]] == [("u", "leave"), ("r", "tokens")]
    done = run("convert", path, "--elementary", "--strict", "-o", tmp_path / "out.xml", status=1)
    assert b"Still not elementary" in done.stdout
    assert not inspect("r: A => B; A^0.5; A = 1").notes
    assert "--elementary" in convert(ENZYME).notes[0]


def test_the_original_constants_and_epsilon_stay_live():
    original = model("Hill")
    result = convert(original, elementary=True)
    before, after, gaps = peers.load(original), peers.load(result.sbml), []
    for epsilon in (1e-2, 1e-3, 1e-4):
        for runner in (before, after):
            runner.resetAll()
            runner["V"], runner["K"] = 5.0, 1.9
        after["bimol_epsilon"] = epsilon
        gaps.append(peers.worst_gap(*(np.array(each.simulate(0, 10, 21, ["A", "B"])) for each in (before, after))))
    assert gaps[0] < 0.05
    assert np.array(gaps[:-1]) / gaps[1:] == pytest.approx(10, rel=0.1)
    assert any("value of n built in" in note for note in result.notes)


def test_the_cost_does_not_grow_as_epsilon_falls():
    coarse, fine = (convert(REPRESSILATOR, elementary=True, epsilon=epsilon) for epsilon in (1e-3, 1e-9))
    assert coarse.event_ratio == fine.event_ratio > 1
    assert fine.fastest_rate == pytest.approx(1e6 * coarse.fastest_rate)


@pytest.mark.parametrize("options", [{}, {"freeze": True}, {"for_": "copasi"}])
def test_units_annotations_and_bytes(options):
    original = REPRESSILATOR.read_text()
    result = convert(original, elementary=True, **options)
    assert not any(peers.libsbml_log(original) + peers.libsbml_log(result.sbml))
    assert result.sbml == convert(original, elementary=True, **options).sbml
    assert result.sbml.count('role="token"') == len(result.tokens) == 15


def test_units_that_do_not_add_up_give_no_new_error_in_old_levels():
    original = sbml("compartment c = 2; species A in c = 1, B in c = 0; r: A => B; 3*A/(1 + A + B*B)", (2, 3))
    assert not peers.libsbml_log(convert(original, elementary=True).sbml)[0] - peers.libsbml_log(original)[0]


def test_in_old_levels_the_core_namespace_may_also_have_a_prefix():
    core = '"http://www.sbml.org/sbml/level2/version3"'
    original = sbml(ENZYME, (2, 3)).replace(f"xmlns={core}", f"xmlns={core} xmlns:sbml={core}")
    assert_faithful(original, convert(original, elementary=True))


def test_in_old_levels_a_unit_error_that_a_bare_number_hid_stays_hidden():
    original = sbml("unit rate = 1/second; r: => A; V*(1 - A)/(1.5 - A); A = 0.1; V = 2; V has rate", (2, 1))
    assert_faithful(original, convert(original, elementary=True))


def test_in_old_levels_a_rule_keeps_its_units_if_they_are_right():
    declared = "unit per_second = second^-1; V has per_second; K has mole_per_litre; unit mole_per_litre = mole/litre"
    original = sbml(
        f"compartment c = 2; species A in c = 1, B in c = 0; r: A => B; c*V*A*K/(K + A); {declared}; V = 3; K = 2",
        (2, 3),
    )
    result = convert(original, elementary=True)
    document = libsbml.readSBMLFromString(result.sbml)
    model = document.getModel()
    assert model.getNumRules()
    assert all(model.getParameter(rule.getVariable()).isSetUnits() for rule in model.getListOfRules())
    assert not peers.new_complaints(original, result.sbml)


def test_a_stoichiometry_that_an_empty_rule_aims_at_is_variable():
    def aim(model):
        product = model.getReaction("r").getProduct(0)
        product.setId("made"), product.setConstant(False), model.createAssignmentRule().setVariable("made")

    original = edited(sbml(ENZYME, (3, 2)), aim)
    assert "variable" in convert(original, elementary=True).remaining[0].reason


def test_a_trigger_counts_what_a_token_has_collected():
    original = sbml("r: 3 A => B; 0.1*A; at A < 1: A = 2.5; A = 2.5; B = 0")
    result = convert(original, elementary=True, t_end=5)
    assert list(result.tokens.values()) == [{"A": 1}, {"A": 2}]
    assert "bimol_total_A" in result.sbml
    assert_faithful(original, result, t_end=5)


def test_what_is_not_kept_is_said():
    assert any("adds noise" in each for each in convert("r: => A; 4 - A^2; A = 1.5", elementary=True).warnings)
    assert not any("adds noise" in each for each in convert(model("reversible"), elementary=True).warnings)
    assert any("below zero" in each for each in convert("r: A => ; 1; A = 2.5", elementary=True).warnings)


def test_a_chain_that_was_made_earlier_gets_no_token():
    first = convert(f"r: A + B + C => D; w*A*B*C; w := 1/(1 + D); {START}")
    assert "convert the original" in convert(first, elementary=True).remaining[0].reason


def test_levels_and_a_rate_cap():
    original = model("a start of order three")
    assert_faithful(original, convert(original, elementary=True, levels=3), gap=1e-3)
    capped = convert(sbml(ENZYME), elementary=True, max_rate=1e4)
    assert capped.fastest_rate == pytest.approx(1e4, rel=1e-3)
    assert_faithful(sbml(ENZYME), capped)


def test_a_rate_cap_where_tokens_are_faster_than_the_chains():
    original = sbml(f"r: A => B; V*A/(1e-5 + A); s: A + B + C => D; 1e-3*A*B*C; {VALUES}")
    cap = convert(original, elementary=True, t_end=0.5).fastest_rate / 3
    capped = convert(original, elementary=True, t_end=0.5, max_rate=cap)
    assert (capped.fastest_rate, capped.epsilon) == pytest.approx((cap, 9e-6), rel=1e-3)  # Their speed goes as 1/√ε.


@pytest.mark.parametrize("kind", ["Michaelis-Menten", "a start of order three"])
def test_a_tolerance_is_met_with_slower_rates(kind):
    original = model(kind)
    tuned = convert(original, elementary=True, tolerance=0.01, t_end=10)
    assert_faithful(original, tuned, gap=0.01)
    assert tuned.fastest_rate < convert(original, elementary=True).fastest_rate / 10


def test_export_batch_and_the_plugin(tmp_path):
    with pytest.raises(InputError, match="--elementary"):
        export(ENZYME)
    result = convert(ENZYME, elementary=True)
    listed = {each.id: (each.reactants, each.products, pytest.approx(each.k)) for each in export(result).reactions}
    assert all(listed[step.id] == (step.reactants, step.products, step.coefficient) for step in result.steps)
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "m.xml").write_text(sbml(ENZYME))
    (record,) = batch(tmp_path / "in", tmp_path / "out", elementary=True, validate={}, jobs=1).models
    assert (record.status, record.verdict, record.complexes) == ("converted", "pass", len(result.tokens))
    assert not_elementary(made_elementary_by_the_plugin(sbml(ENZYME))) == []


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        ("r: A + B => D; k*A*B*C + K*A*B", ["A + B + C -> C + D", "A + B -> D"]),
        ("r: A + B => D; w*A*B; w := k*C + K*D", ["A + B + C -> C + D", "A + B + D -> 2 D"]),
        ("r: A + B -> D; A*B*(k*C + K) - V*D", ["A + B + C -> C + D", "A + B -> D", "D -> A + B"]),
    ],
)
def test_by_default_a_sum_gets_a_channel_for_each_term(text, steps):
    original = sbml(f"{text}; {VALUES}")
    result = convert(original)
    assert [equation(c.reactants, dict(sorted(c.products.items()))) for c in result.reactions[0].channels] == steps
    assert_faithful(original, result)


@pytest.mark.parametrize("law", ["k*A*B*C + K*A", "k*A*B*C - K*A*B*D", "k*A*B*C + A*B/(K + A)"])
def test_by_default_other_sums_stay(law):
    result = convert(f"r: A + B => D; {law}; {VALUES}")
    assert not result.changed
    assert "--elementary" in result.notes[0]


def test_a_term_that_is_all_but_instant_does_not_make_the_chains_too_stiff():
    original = sbml(f"r: A => ; 1e15*A*(B*C + C*D); s: B + C + D => ; k*B*C*D; t: => A; 1; {VALUES}")
    result = convert(original)
    assert_faithful(original, result)
    assert max(step.coefficient for step in result.steps if step.role == "unbinding") < 1e16


@needs_corpus
@pytest.mark.slow
def test_some_curated_models_with_rational_laws():
    outcomes = [judged(*each) for each in list(listed_models().items())[::40]]
    assert sum(not each.left and not each.complaints and (each.gap or 0) <= 0.01 for each in outcomes) >= 0.9 * len(
        outcomes
    )


@needs_corpus
@pytest.mark.slow
def test_some_curated_models_with_complements_or_rate_rules():
    models = listed_models("biomodels-rules-and-complements.tsv")
    outcomes = [judged(*each) for each in list(models.items())[::10]]
    done = [each for each in outcomes if not (each.left or each.complaints) and each.gap is not None]
    assert sum(each.gap <= 0.01 for each in done) >= 0.75 * len(outcomes)
