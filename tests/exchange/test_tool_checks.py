"""Each check of each tool's table, on a small model, in the tool itself."""

import ast
import random
import shutil
from dataclasses import replace

import libsbml
import numpy as np
import peers
import pytest
from right_or_refused import reference_for
from support import edited, sbml, set_law
from target_tools import TOOLS, gillespy2_results
from tools import EXCHANGE

from sbml_bimol import InputError, convert
from sbml_bimol.sbml.read.document import open_model
from sbml_bimol.targets import bioscrape
from sbml_bimol.targets.checks import Caveat, Refusal, Rewrite, Setting
from sbml_bimol.targets.tools import TARGETS

DECAY = "species A = 2.5, B = 0.5; r: A => B; k*A; k = 0.7\n"
COUNTS = "substanceOnly species A = 20, B = 0; r: A => B; k*A; k = 0.7\n"


def case(name):
    text = (EXCHANGE / name).read_text()
    return text if name.endswith(".xml") else sbml(text)


def with_law(law):
    return edited(sbml(DECAY), lambda model: set_law(model, "r", law))


def with_flux_balance():
    document = libsbml.readSBMLFromString(sbml(DECAY))
    document.enablePackage(libsbml.FbcExtension.getXmlnsL3V1V2(), "fbc", True)
    document.setPackageRequired("fbc", False)
    model = document.getModel().getPlugin("fbc")
    model.setStrict(False)
    model.createGeneProduct().setId("gene")
    model.getGeneProduct(0).setLabel("gene")
    return libsbml.writeSBMLToString(document)


def with_logical_model():
    document = libsbml.readSBMLFromString(sbml(DECAY))
    document.enablePackage(libsbml.QualExtension.getXmlnsL3V1V1(), "qual", True)
    document.setPackageRequired("qual", True)
    gene = document.getModel().getPlugin("qual").createQualitativeSpecies()
    gene.setId("gene")
    gene.setCompartment("default_compartment")
    gene.setConstant(False)
    return libsbml.writeSBMLToString(document)


def with_unknown_package():
    package = 'xmlns:foo="http://www.sbml.org/sbml/level3/version1/foo/version1" foo:required="false"'
    return sbml(DECAY).replace("<sbml ", f"<sbml {package} ").replace("<reaction ", '<reaction foo:colour="red" ')


def with_annotation(content):
    return sbml(DECAY).replace("<listOfReactants>", f"<annotation>{content}</annotation><listOfReactants>")


def with_restated_law():
    stale = "<annotation><PropensityType> type=massaction k=q</PropensityType></annotation><listOfReactants>"
    return sbml(f"{DECAY}q = 5").replace("<listOfReactants>", stale)


def with_stand_in_function():
    stand_in = '<symbols xmlns="http://sbml.org/annotations/symbols" definition="Derivative"/>'
    text = sbml(f"function slope(x) 0*x end; {DECAY}w := slope(A)")
    return edited(text, lambda model: model.getFunctionDefinition(0).setAnnotation(stand_in))


# Each function returns a model that the check of this name finds.
EXAMPLES = {
    "algebraic-rules": lambda: sbml(f"{DECAY}var w = 1; 0 = 2*w - A; s: => B; w"),
    "changing-constants": lambda: sbml(f"{COUNTS}s: => A; 1 + sin(time)"),
    "changing-volumes": lambda: sbml(f"{DECAY}compartment V = 1; V' = 0.5; A in V"),
    "concentrations": lambda: sbml(f"{DECAY}compartment V = 4; A in V"),
    "constraints": lambda: sbml(f"{DECAY}constraint: A > 0"),
    "conversion-factors": lambda: case("conv_factor.xml"),
    "default-solver": lambda: sbml(COUNTS),
    "definitions": lambda: sbml(f"function f(x) 2*x end; {DECAY}s: B => ; f(r)/5"),
    "delays": lambda: case("te_delay.ant"),
    "diluted-rate-rules": lambda: sbml(f"{DECAY}compartment V = 1; V' = 0.5; species $C in V = 1; C' = 0.3"),
    "double-negation": lambda: with_law("-(-(k*A/(1 + A)))"),
    "doubtful-molecules": lambda: sbml(f"{COUNTS}at time > 1: A = A/2"),
    "empty-reactions": lambda: sbml(f"{DECAY}s: => ; k"),
    "events": lambda: sbml(f"{COUNTS}at time > 1: A = 2"),
    "events-at-rest": lambda: sbml(f"{COUNTS}at time > 1.01: A = 30"),
    "exact-concentrations": lambda: sbml(f"{DECAY}at A == 1: B = 0"),
    "exact-thresholds": lambda: sbml(f"{COUNTS}at A <= 10: A = 20; at 3 < B < 5: k = 0.9; at B >= -(-12): k = 1"),
    "fast-reactions": lambda: case("fast.xml"),
    "faulty-annotations": lambda: with_annotation('Drawn by hand <first xmlns="urn:x"/><second xmlns="urn:x"/>'),
    "fixed-species": lambda: sbml(f"{DECAY}species $F = 1.5; s: F => A; F/(1 + F)"),
    "flux-balance": with_flux_balance,
    "fractional-powers": lambda: sbml(f"{COUNTS}s: => A; B^1.5/(1 + B^1.5)"),
    "fractional-steps": lambda: sbml(f"{COUNTS}s: B => 0.5 A; B"),
    "initial-values": lambda: sbml(f"{DECAY}q = 3; A = 2*q; k = q/10"),
    "instants": lambda: sbml(f"{DECAY}at time == 1 && B > 0: A = 2"),
    "integer-arithmetic": lambda: sbml(f"{COUNTS}s: => B; A/(A + 20)"),
    "jumping-volumes": lambda: sbml(f"{DECAY}compartment V = 1; at time > 1: V = 2; species $C in V = 1; C' = 0.3"),
    "late-concentrations": lambda: case("ev_volume.ant"),
    "local-parameters": lambda: case("gp_l2_locals.xml"),
    "minus-one": lambda: sbml(f"{DECAY}species x = -1; x' = A"),
    "missing-values": lambda: sbml(f"{DECAY}s: B => ; kk*B"),
    "mixed-types": lambda: with_law("k*A*(A > 1)"),
    "molecules": lambda: sbml(COUNTS),
    "moving-rates": lambda: sbml(f"{COUNTS}s: => A; w; w := 10*time"),
    "nested-cases": lambda: sbml(f"{DECAY}w := piecewise(0, A < 1, A); s: => B; piecewise(w, k < 1, 1); u: => B; w"),
    "no-initial-amount": lambda: sbml(f"{DECAY}s: A => C; A"),
    "no-law": lambda: edited(sbml(DECAY), lambda model: model.getReaction("r").unsetKineticLaw()),
    "no-reactions": lambda: sbml("species A = 1"),
    "not-molecules": lambda: sbml(DECAY),
    "ode-settings": lambda: sbml("species A = 2.5e-13, B = 0; r: A => B; 3*A; s: B => A; B"),
    "operators": lambda: with_law("k*tanh(A)*cos(k)*(A^2)^0.3"),
    "not-elementary": lambda: sbml(f"{COUNTS}s: => B; A^1.5/(1 + A^1.5)"),
    "packages": with_logical_model,
    "rate-rules": lambda: sbml(f"{COUNTS}k' = -0.2*k"),
    "reaction-list": lambda: with_law("A/(1 + A)"),
    "reader-warnings": with_unknown_package,
    "reserved-ids": lambda: sbml(f"{DECAY}s: => B; t*A/(1 + A); t = 5"),
    "remaining-rate-rules": lambda: sbml(f"{COUNTS}w' = -1; w = 0"),
    "reserved-species": lambda: sbml("species t = 2.5; r: t => ; t"),
    "restated-laws": with_restated_law,
    "reversible": lambda: sbml(f"{COUNTS}s: A -> B; (A + 1 - B/100)/(1 + A)"),
    "rounded-thresholds": lambda: sbml(f"{DECAY}day := floor(2*time); s: => A; piecewise(3, day == 1, 1, day >= 3, 0)"),
    "ruled-parameters": lambda: sbml(f"{DECAY}w := 2*A; s: => B; w"),
    "ruled-species": lambda: sbml(f"{DECAY}species T := A + B"),
    "saturating-repeats": lambda: sbml(f"{COUNTS}s: 2 A => B; A/(1 + A)"),
    "set-times": lambda: sbml(f"{DECAY}at time == 1.01: A = 2"),
    "stand-in-functions": with_stand_in_function,
    "stoichiometries": lambda: sbml(f"{DECAY}s: B => n A; B; n := 1 + A"),
    "time": lambda: with_law("k*A*time"),
    "undefined-functions": lambda: with_law("f(A)"),
    "undefined-numbers": lambda: with_law("k*A + 1/INF"),
    "undefined-values": lambda: sbml(f"{DECAY}q = INF"),
    "unknown-operators": lambda: with_law("k*A*sin(A)"),
    "unset-parameters": lambda: sbml(f"{DECAY}at B > 1: when = time"),
    "unsolved-algebraic-rules": lambda: sbml(f"{DECAY}var w = 1; 0 = w^3 + w - A; s: => B; w"),
    "unusable-ids": lambda: sbml("species all = 3; r: all => ; all"),
}

# libRoadRunner cannot load these examples, so their references come from models that mean the same.
LOADABLE = {
    "nested-cases": lambda: sbml(f"{DECAY}w := piecewise(0, A < 1, A); s: => B; w; u: => B; w"),
    "unset-parameters": lambda: sbml(f"{DECAY}when = NaN; at B > 1: when = time"),
}
# libSBML's validator stops at a reader's error, so the complaints that this example hides come from its sound form.
SOUND = {"faulty-annotations": lambda: sbml(DECAY)}


def checks_of_kind(kind):
    pairs = [(tool, check) for tool, target in TARGETS.items() for check in target.checks if isinstance(check, kind)]
    return [pytest.param(tool, check, id=f"{tool}-{check.name}") for tool, check in pairs]


def test_each_check_has_a_name_of_its_own_and_an_example():
    names = [[check.name for check in target.checks] for target in TARGETS.values()]
    assert all(len(set(table)) == len(table) for table in names)
    assert {name for table in names for name in table} == set(EXAMPLES)


@pytest.mark.parametrize(("tool", "check"), checks_of_kind(Refusal))
def test_a_refusal_names_its_cause(tool, check):
    with pytest.raises(InputError, match=f"{tool} cannot run this model") as error:
        convert(EXAMPLES[check.name](), for_=tool)
    assert check.fault in str(error.value)


@pytest.mark.parametrize(("tool", "check"), checks_of_kind(Caveat))
def test_a_caveat_is_a_warning(tool, check):
    assert any(check.fault in warning for warning in convert(EXAMPLES[check.name](), for_=tool).warnings)


@pytest.mark.parametrize(("tool", "check"), checks_of_kind(Setting))
def test_a_setting_is_a_note(tool, check):
    assert any(check.fault in note for note in convert(EXAMPLES[check.name](), for_=tool).notes)


@pytest.mark.parametrize("tool", ["gillespy2", "bioscrape"])
def test_the_ode_is_wrong_at_the_default_settings_and_right_at_the_advised_ones(tool):
    original = EXAMPLES["ode-settings"]()
    result = convert(original, for_=tool)
    times = np.linspace(0, 20, 11)
    exact = pytest.approx(2.5e-13 * (1 + 3 * np.exp(-4 * times)) / 4, rel=1e-4, abs=0)
    assert TOOLS[tool].ode(result.sbml, times)["A"] != exact
    assert TOOLS[tool].ode(result.sbml, times, tight_scale=1)["A"] == exact
    assert any("atol" in note and "3e-27" in note for note in result.notes)


def test_the_advised_options_are_python_that_gillespy2_takes():
    result = convert(DECAY, for_="gillespy2")
    (note,) = [note for note in result.notes if "integrator_options=" in note]
    options = ast.literal_eval(note.partition("integrator_options=")[2].rstrip("."))
    course = gillespy2_results(result.sbml, np.linspace(0, 1, 2), "ODESolver", integrator_options=options)
    assert course["A"][0, -1] == pytest.approx(2.5 * np.exp(-0.7), rel=1e-7)


@pytest.mark.parametrize(("tool", "check"), checks_of_kind(Rewrite))
def test_a_rewrite_is_valid_and_right_in_its_tool(tool, check):
    original = EXAMPLES[check.name]()
    result = convert(original, for_=tool)
    reference = reference_for(LOADABLE.get(check.name, EXAMPLES[check.name])().encode(), [2.0]).as_announced(result)
    assert reference.fault_of(lambda: TOOLS[tool].ode(result.sbml, reference.times)) is None
    assert peers.new_complaints(SOUND.get(check.name, EXAMPLES[check.name])(), result.sbml) == []
    again = convert(result, for_=tool)
    assert reference.fault_of(lambda: TOOLS[tool].ode(again.sbml, reference.times)) is None
    if check.code:
        assert any(check.remedy in each.message for each in result.diagnostics if each.code == check.code)


@pytest.mark.parametrize(
    ("tool", "name"),
    [
        *(("copasi", name) for name in ("algebraic-rules", "stoichiometries", "diluted-rate-rules", "double-negation")),
        ("copasi", "no-initial-amount"),
        ("tellurium", "set-times"),
        *(("gillespy2", name) for name in ("concentrations", "operators", "reserved-ids", "local-parameters", "time")),
        *(("bioscrape", name) for name in ("concentrations", "fixed-species", "rate-rules", "restated-laws")),
        *((tool, "faulty-annotations") for tool in ("gillespy2", "bioscrape")),
    ],
)
def test_the_tool_is_wrong_on_the_example_as_it_stands(tool, name):
    original = EXAMPLES[name]()
    reference = reference_for(original.encode(), [2.0])
    reference = replace(reference, values={name: reference.values[name] for name in reference.species})
    assert reference.fault_of(lambda: TOOLS[tool].ode(original, reference.times))


@pytest.mark.parametrize("name", LOADABLE)
def test_tellurium_cannot_load_the_example_as_it_stands(name):
    with pytest.raises(RuntimeError):
        TOOLS["tellurium"].ode(EXAMPLES[name](), np.linspace(0, 1, 2))


def test_a_model_without_such_features_hears_only_of_settings():
    for tool in TOOLS:
        result = convert(f"unit substance = item; unit extent = item; {COUNTS}", for_=tool)
        assert {each.code for each in result.diagnostics} <= {"solver-settings"}


@pytest.mark.parametrize("relation", ["==", "!=", "<", "<=", ">", ">="])
def test_a_margin_keeps_the_meaning_of_a_comparison_of_whole_numbers(relation):
    original = sbml(f"species A = 0.5; day := floor(time); r: => A; piecewise(1 + day, day {relation} 2, 0)")
    written = convert(original, for_="copasi").sbml
    assert "0.5 </cn>" in written
    assert convert(written, for_="copasi").sbml == written
    made = sum(1 + day for day in range(5) if eval(f"{day} {relation} 2"))
    assert TOOLS["copasi"].ode(written, np.linspace(0, 5, 3))["A"][-1] == pytest.approx(0.5 + made, rel=1e-4)


def test_a_stoichiometry_of_zero_is_left_out_for_gillespy2():
    original = edited(sbml(DECAY), lambda model: model.getReaction("r").getReactant(0).setStoichiometry(0))
    course = TOOLS["gillespy2"].ode(convert(original, for_="gillespy2").sbml, np.linspace(0, 1, 2))
    assert (course["A"][-1], course["B"][-1]) == pytest.approx((2.5, 0.5 + 0.7 * 2.5))


def test_a_promoted_parameter_is_reported():
    assert set(convert(EXCHANGE / "gp_l2_locals.xml", for_="gillespy2").promoted) >= {
        name for name in open_model(EXCHANGE / "gp_l2_locals.xml").network.parameters if "." in name
    }


def test_no_name_of_sympy_reaches_bioscrape():
    import sympy
    from sympy.abc import _clash1 as names_that_bioscrape_frees

    for name in set(sympy.__all__) - bioscrape.reserved_ids():
        assert sympy.sympify(name, dict(names_that_bioscrape_frees)) == sympy.Symbol(name)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("g++"), reason="GillesPy2 needs g++ to compile its solver")
def test_the_compiled_solver_of_gillespy2_does_not_round_a_quotient():
    model = "substanceOnly species A = 20, B = 0; s: A => A + B; A/(A + 20) + (A - 30)/(A - 70)"
    runs = TOOLS["gillespy2"].runs(convert(model, for_="gillespy2").sbml, np.linspace(0, 100, 3), 200)
    assert runs["B"][:, -1].mean() == pytest.approx(70, abs=4 * (70 / 200) ** 0.5)


def random_formula(chance, depth):
    if depth == 0 or chance.random() < 0.15:
        return chance.choice(["A", "B", "k", "2", "0.5", "-2", "-1.5", "1e-3", "pi", "exponentiale", "(1/3)"])
    operator = chance.choice([*"+-*/^^", "-()", "-()", "exp()", "abs()", "ln()", "sqrt()", "tanh()", "log10()"])
    first, second = (random_formula(chance, depth - 1) for _ in range(2))
    return f"{operator[:-1]}{first})" if operator.endswith(")") else f"({first}){operator}({second})"


@pytest.mark.slow
@pytest.mark.parametrize("tool", ["copasi", "gillespy2", "bioscrape"])
def test_random_laws_are_right_or_refused(tool):
    model, times, compared = sbml(f"{DECAY}species P = 0; s: => P; 1"), np.linspace(0, 1, 3), 0
    for seed in range(60):
        law = random_formula(random.Random(seed), depth=3)
        original = edited(model, lambda model, law=law: set_law(model, "s", law))
        try:
            expected = TOOLS["tellurium"].ode(original, times)["P"][-1]
            written = convert(original, for_=tool).sbml
        except (RuntimeError, InputError):
            continue
        if 1e-3 < abs(expected) < 1e6:
            assert TOOLS[tool].ode(written, times)["P"][-1] == pytest.approx(expected, rel=2e-3), law
            compared += 1
    assert compared >= 25
