"""What we write, in the tools that it is for."""

import re

import libsbml
import numpy as np
import peers
import pytest
from support import KRONECKER, ROOT, START, assert_faithful, edited, run, sbml
from target_tools import TOOLS
from tools import EXCHANGE, final_amounts

from sbml_bimol import InputError, convert, export, simulate, suite, validate

MOLECULES = """unit substance = item; unit extent = item; compartment c = 1
species X in c = 8, $F in c = 3, T in c = 0, A in c = 6, B in c = 0
trio: 3 X + F -> T; c*(k*X^3*F - d*T); pair: 2 A -> B; c*(g*A^2 - d*B); feed: F => A; c*d*F
k = 0.002; d = 0.5; g = 0.05"""


@pytest.mark.parametrize("tool", TOOLS)
def test_one_model_of_molecules_in_every_tool(tmp_path, tool):
    convert(MOLECULES, tmp_path / "out.xml", for_=tool, levels=3, epsilon=0.04, t_end=1)
    exact, runs = simulate(MOLECULES, t_end=1, points=2, runs=100_000, seed=1), 600 if tool == "gillespy2" else 3000
    for name, samples in zip("XTAB", final_amounts(tool, tmp_path / "out.xml", "XTAB", 1.0, runs).T, strict=True):
        assert samples.mean() == pytest.approx(exact.mean[name][-1], abs=4 * exact.sd[name][-1] / runs**0.5)
        assert samples.std() == pytest.approx(exact.sd[name][-1], rel=4 / (2 * runs) ** 0.5)


@pytest.mark.parametrize(("tool", "wrong"), [("tellurium", {"for_": "copasi"}), ("copasi", {"for_": "tellurium"})])
def test_the_other_tools_file_would_be_seen_to_be_wrong(tmp_path, tool, wrong):
    convert(MOLECULES, tmp_path / "out.xml", levels=3, epsilon=0.04, t_end=1, **wrong)
    exact = simulate(MOLECULES, t_end=1, points=2, runs=100_000, seed=1)
    samples = final_amounts(tool, tmp_path / "out.xml", "B", 1.0, 3000)
    assert abs(samples.mean() - exact.mean["B"][-1]) > 4 * exact.sd["B"][-1] / 3000**0.5


def test_the_readmes_first_output_runs_in_copasi(tmp_path):
    line = next(line for line in (ROOT / "README.md").read_text().splitlines() if "sbml-bimol validate" in line)
    model, *options = line.split("sbml-bimol validate ")[1].split(" -o ")[0].split()
    run("validate", ROOT / model, *options, "-o", tmp_path / "out.xml")
    exact = simulate(ROOT / model, t_end=0.1, points=2, runs=4000, seed=1)
    samples = final_amounts("copasi", tmp_path / "out.xml", "X", 0.1, 150)
    assert samples.mean() == pytest.approx(exact.mean["X"][-1], abs=4 * exact.sd["X"][-1] / 150**0.5)


@pytest.mark.parametrize(
    "text",
    [(EXCHANGE / "fixed2.ant").read_text(), MOLECULES.replace("+ F -> T", "+ 2 F => T").replace("F - d*T", "F^2")],
)
def test_a_repeated_fixed_reactant_means_the_same_in_copasi(tmp_path, text):
    made = "P" if "P in" in text else "T"
    convert(text, tmp_path / "after.xml", for_="copasi", t_end=1)
    (tmp_path / "before.xml").write_text(sbml(text.replace("2 A -> B; c*(g*A^2 - d*B)", "2 A => B; c*g*A^2")))
    before, after = (final_amounts("copasi", tmp_path / f"{name}.xml", made, 1.0, 1500) for name in ("before", "after"))
    assert after.mean() == pytest.approx(before.mean(), abs=4 * before.std() * (2 / 1500) ** 0.5)
    assert not convert(tmp_path / "after.xml").reactions


def test_a_repeated_modifier_is_warned_of():
    assert any("law alone repeats E" in warning for warning in convert(EXCHANGE / "modifier2.ant").warnings)


def test_the_falling_spelling_splits_reversible_reactions(tmp_path):
    convert(EXCHANGE / "rev.ant", tmp_path / "out.xml", propensity="falling", epsilon=1e-2)
    assert final_amounts("tellurium", tmp_path / "out.xml", "A", 2.0, 2000).std() == pytest.approx(10**0.5, rel=0.07)


def test_a_stale_annotation_and_a_needless_compartment(tmp_path):
    result = convert(EXCHANGE / "tool_annotation.xml", tmp_path / "out.xml", freeze=True)
    assert any("PropensityType" in note for note in result.notes)
    assert TOOLS["bioscrape"].ode(result.sbml, np.linspace(0, 2, 11))["P"][-1] == pytest.approx(5.528, rel=0.002)


def test_what_plain_readers_lack_is_written_out(tmp_path):
    model = sbml(
        "function f(a, b) a*b end; compartment V = 4; substanceOnly species A in V, B in V, C in V, D in V\n"
        "r: A + B + C => D; k*A*B*C/V^2; s: D => A; f(k, D)/V; k = 2*q; q = 0.1; A = 30*q; B = 1.5; C = 3.5; D = 0"
    )
    result = convert(model, tmp_path / "out.xml", for_="bioscrape")
    course = TOOLS["bioscrape"].ode(result.sbml, np.linspace(0, 5, 11))
    assert [course["A"][-1], course["D"][-1]] == pytest.approx(peers.trajectory(model, ["A", "D"], 5)[-1], rel=0.002)
    assert not convert(result, for_="bioscrape").changed


def test_a_reversible_law_that_cannot_be_split_is_warned_of():
    result = convert("s: A -> B; (A - B)/(1 + A); A = 5; B = 0", for_="tellurium")
    assert any("net rate" in warning for warning in result.warnings)


@pytest.mark.parametrize("case", ["crn_f", "crn_molar"])
def test_nuskell_gets_names_and_numbers_that_it_takes(tmp_path, case):
    """Nuskell is not on the package index, so this holds the list to what its source accepts."""
    run("convert", EXCHANGE / f"{case}.ant", "--for", "nuskell", "-o", tmp_path / "out.crn")
    text = (tmp_path / "out.crn").read_text()
    assert text == export(convert(EXCHANGE / f"{case}.ant")).text
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    words = [word for line in lines for word in re.sub(r"->|\+ |@initial|\[k =|\]", " ", line).split()]
    assert len(words) > 15
    assert all(re.fullmatch(r"\d+(\.\d+)?|(?![fiw])[A-Za-z]\w*", word) for word in words)


def test_a_suite_file_spells_it_for(tmp_path):
    (tmp_path / "s.toml").write_text(
        f'[[model]]\npath = "{KRONECKER}"\nconvert.for = "gillespy2"\nconvert.range = {{ k2 = 0.5 }}'
    )
    (case,) = suite(tmp_path / "s.toml").cases
    assert (case.verdict, case.validation.conversion.epsilon_id) == ("pass", None)
    assert case.validation.conversion.ranges[0].most > 0.5


def test_a_constraint_reads_totals():
    document = libsbml.readSBMLFromString(convert(EXCHANGE / "constraint.xml").sbml)
    assert libsbml.formulaToL3String(document.getModel().getConstraint(0).getMath()) == "2 <= (bimol_total_A + P)"


@pytest.mark.parametrize("case", ["rdf", "miriam", "spatialsize", "distrib_local", "constraint"])
def test_no_new_complaint(case):
    original = (EXCHANGE / f"{case}.xml").read_text()
    assert_faithful(original, convert(original))


def test_rdf_is_kept_and_qualified():
    text = convert(EXCHANGE / "rdf.xml").sbml
    assert [text.count(word) for word in ("keepme_R", "keepme_A", "<bqbiol:is>", "<bqbiol:isPartOf>")] == [1, 1, 1, 1]
    document = convert(EXCHANGE / "miriam.xml").document
    term = document.getModel().getReaction("R").getCVTerm(0)
    assert (term.getBiologicalQualifierType(), term.getResourceURI(0)[-10:]) == (libsbml.BQB_IS_PART_OF, "rhea:10000")


def test_distrib_is_kept_or_refused_by_name():
    frozen = convert(EXCHANGE / "distrib_k.xml", freeze=True)
    assert "NaN" not in frozen.sbml
    assert peers.trajectory(frozen.sbml, ["P"], 2)[-1, 0] == pytest.approx(0.582, rel=0.05)
    assert 'distrib:type="standardDeviation"' in convert(EXCHANGE / "distrib_local.xml").sbml
    with pytest.raises(InputError, match="normal"):
        convert(EXCHANGE / "distrib_rule.xml")
    assert np.isfinite([step.coefficient for step in frozen.steps if step.role != "last"]).all()


def test_a_fixed_reactant_is_folded_once_beside_another_tools_annotation():
    text = sbml("species $F = 2; r: A + 2 F => D; k*A*F^2; A = 1.5; k = 0.2").replace(
        "<sbml ", '<sbml xmlns:o="urn:o" '
    )
    result = convert(
        text.replace("<listOfReactants>", "<annotation><o:line/></annotation><listOfReactants>"), for_="copasi"
    )
    assert peers.copasi_functions(result.sbml)["r"].startswith("Mass action")
    assert not convert(result).changed


def test_a_listed_reactant_that_a_rule_sums_still_counts_bound_molecules():
    model = "species $T; T := A + B; r: 2 A + B + T => B; k*A^2*B*T; feed: => A; 1; A = 2; B = 1; k = 0.1"
    assert validate(model, stationary=True, method="cme").distance < 0.002


def test_a_frozen_conversion_follows_what_a_range_names():
    model = sbml(f"species $E = 2; r: A + B + C -> D; E*k*(A*B*C - D); {START}")
    result = convert(model, freeze=True, levels=2, range="E=6")
    assert peers.new_complaints(model, result.sbml) == []
    raised = [edited(text, lambda m: m.getSpecies("E").setInitialConcentration(6)) for text in (model, result.sbml)]
    assert peers.ode_gap(*raised, 2) < 0.002
