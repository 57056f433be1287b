"""Files as other tools write them."""

import re

import peers
import pytest
from support import START, assert_faithful, run, run_python, sbml
from tools import EXCHANGE

from sbml_bimol import InputError, convert, inspect, validate

TRIO = (EXCHANGE / "level_mismatch.xml").read_text().replace('level="2"', 'level="3"')
COUNTS = "substanceOnly species X = 6, Y = 5, P = 0; k = 0.01"


@pytest.mark.parametrize(("case", "word"), [("no_stoichiometry", "taken as 1"), ("level_mismatch", "namespace")])
def test_what_the_simulators_agree_on_is_read_with_a_warning(case, word):
    result = convert(EXCHANGE / f"{case}.xml")
    assert peers.trajectory(result.sbml, ["X"], 1)[-1, 0] == pytest.approx(3.718, rel=0.002)
    for found in (result, inspect(EXCHANGE / f"{case}.xml"), validate(EXCHANGE / f"{case}.xml", t_end=1)):
        assert any(word in warning for warning in found.warnings)


def test_local_parameters_are_seen_under_the_wrong_level():
    local = '<listOfLocalParameters><localParameter id="k" value="0.04"/></listOfLocalParameters></kineticLaw>'
    result = convert((EXCHANGE / "level_mismatch.xml").read_text().replace("</kineticLaw>", local))
    assert peers.trajectory(result.sbml, ["X"], 0.25)[-1, 0] == pytest.approx(3.718, rel=0.002)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('value="0.01"', 'value="0,01"'),
        ("<times/>", "<multiply/>"),
        ('<parameter id="k"', '<parameter id="X" constant="true"/><parameter id="k"'),
        ('compartment="c"', 'compartment="d"'),
        ("<ci>k</ci>", "<ci>q</ci>"),
    ],
)
def test_other_faults_are_refused_with_their_line(old, new):
    line = TRIO[: TRIO.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=rf"line {line}\b"):
        convert(TRIO.replace(old, new))


def test_an_undeclared_parameter_exits_2():
    assert b"line" in run("validate", EXCHANGE / "undeclared_parameter.xml", status=2).stderr


def test_an_undeclared_parameter_has_its_line_once_libsedml_is_imported():
    """As in every notebook that imports Tellurium."""
    code = """
import sys, libsbml, libsedml, sbml_bimol
try:
    sbml_bimol.inspect(sys.argv[1])
except sbml_bimol.InputError as error:
    print(error)
"""
    assert "`k` (line 25)" in run_python(code, EXCHANGE / "undeclared_parameter.xml")


@pytest.mark.slow
def test_no_missing_attribute_or_element_is_an_internal_error():
    text = sbml(
        f"compartment V = 2; r: A + B + C -> D; V*(k*A*B*C - w*D); w := 2*k; at A < 2: B = 2; A = 2*k; {START[9:]}"
    )
    pieces = [
        *re.finditer(r' \w+="[^"]*"|<\w+[^<>]*/>', text),
        *re.finditer(r"(?s)<(math|trigger|kineticLaw)\b.*?</\1>", text),
    ]
    outcomes = set()
    for piece in pieces:
        try:
            outcomes.add(convert(text[: piece.start()] + text[piece.end() :], t_end=0.1).changed)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}


@pytest.mark.slow
def test_a_file_from_pysb(tmp_path):
    """Its exporter is real. The network is given by hand, as expanding rules needs BioNetGen."""
    code = """
import sympy, pysb
from pysb.export import export
model = pysb.Model()
pysb.Monomer("X"), pysb.Monomer("T"), pysb.Parameter("k", 0.01), pysb.Parameter("X0", 9), pysb.Initial(X(), X0)
pysb.Rule("trio", X() + X() + X() >> T(), k)
model.species = [pysb.as_complex_pattern(X()), pysb.as_complex_pattern(T())]
step = {"reactants": (0, 0, 0), "products": (1,), "rate": k * sympy.Symbol("__s0") ** 3, "rule": ("trio",)}
model.reactions = [{**step, "reverse": (False,)}]
model.reactions_bidirectional = [{**step, "reversible": False}]
print(export(model, "sbml"))
"""
    result = convert(run_python(code))
    assert peers.trajectory(result.sbml, ["__s0"], 1)[-1, 0] == pytest.approx(3.718, rel=0.002)
    assert "X()" in result.names["__s0"]


def test_guarded_laws_are_converted():
    result = convert(EXCHANGE / "guarded.ant")
    assert [finding.action for finding in result.reactions] == ["chain"] * 3
    # The hand-written twin has no guard that our own reader could misread.
    plain = f"a: 2 X + Y => P; (2 + piecewise(1, time > 1, 0))*k*X*(X - 1)*Y; {COUNTS}"
    assert validate(plain, result, t_end=2, seed=1).passed


@pytest.mark.parametrize(
    "law",
    [
        "piecewise(k*A*B*C, time > 1, 0)",
        "piecewise(k*A*B*C, time < 1, 0, time < 2, 3*k*A*B*C)",
        "piecewise(0, A <= 0, k*A*B*C)",
        "k*max(A, 0)*B*C",
    ],
)
def test_guards_that_hold_for_any_amount(law):
    model = sbml(f"r: A + B + C => D; {law}; {START}")
    assert_faithful(model, convert(model))


@pytest.mark.parametrize(
    ("law", "start"),
    [
        ("k*X*max(X - 1, 0)*Y", "X = 6.5; Y = 5; k = 1"),
        ("piecewise(k*X*X*Y, X >= 2, 0)", "X = 6.5; Y = 5; k = 1"),
        ("k*X*max(X - 4, 0)*Y", COUNTS),
        ("piecewise(k*X*(X - 1)*Y, X >= 3, 0)", COUNTS),
        ("piecewise(k*X*(X - 1)*Y, X >= 3, 0)", COUNTS.replace("0.01", "0")),
        ("piecewise(k*X*(X - 1)*Y, X >= 2 && Y < 1000, 0)", COUNTS),
        ("piecewise(0, X > 50 && X < 60, k*X*(X - 1)*Y)", COUNTS),
        ("piecewise(k*X*(X - 1)*Y, Y >= 1 && !(X > 50 && X < 60), 0)", COUNTS),
        ("piecewise(0, !(Y >= 1 && !(X > 50 && X < 60)), k*X*(X - 1)*Y)", COUNTS),
        ("piecewise(k*X*(X - 1)*Y, X != 50, 0)", COUNTS),
        ("piecewise(k*X*(X - 1)*Y, P < 50, 0)", COUNTS),
        ("piecewise(k*X*(X - 1)*Y, X >= 2, 1)", COUNTS),
        ("k*X*max(X - q, 0)*Y", f"{COUNTS}; q = 0"),
    ],
)
def test_a_threshold_is_no_guard(law, start):
    assert [finding.action for finding in inspect(f"r: 2 X + Y => P; {law}; {start}").reactions] == ["leave"]


def test_a_flag_of_reversibility_is_not_blamed():
    (finding,) = inspect(EXCHANGE / "oneway_flagged.ant").reactions
    assert "not one molecule" in finding.reason
    assert "reverse law" not in finding.reason


def test_rate_rules_of_higher_order(tmp_path):
    done = run("convert", EXCHANGE / "rate_rules.ant", "-o", tmp_path / "out.xml", "--strict", status=1)
    assert b"rate rule for U" in done.stdout
    assert [(each.id, each.order) for each in inspect("u' = -u*v^3; v' = u*v\nu = 1; v = 2").reactions] == [("u", 4)]


def test_names_stand_for_ids_that_say_nothing():
    assert b"Operator + 2 Repressor -> Bound" in run("inspect", EXCHANGE / "opaque_ids.ant").stdout
    assert convert(EXCHANGE / "opaque_ids.ant", range="Repressor=50").ranges[0].amounts["mw1a2b3c4d_0002"] > 50
    assert inspect('r: 3 ATP => ; ATP^3; ATP is "adenosine"').names == {}
