import json
import os
from xml.etree import ElementTree

import libsbml
import numpy as np
import peers
import pytest
from support import MODELS, PLAIN, RECEPTOR, SCHLOGL, START, assert_faithful, edited, run, sbml, set_law

from sbml_bimol import OptionWarning, convert, inspect, simulate

BASIC = f"r: A + B + C => D; k*A*B*C\n{START}"
OWN_MODELS = sorted(MODELS.glob("*.xml"))


@pytest.mark.parametrize("path", OWN_MODELS, ids=lambda path: path.stem)
@pytest.mark.parametrize(
    "options", [{}, {"freeze": True}, {"scaling": "paper"}, {"minimize": "species"}, {"propensity": "falling"}]
)
@pytest.mark.filterwarnings("ignore::sbml_bimol.OptionWarning")
def test_no_error_and_no_unit_warning(path, options):
    assert peers.libsbml_log(path.read_text()) == ({}, {})
    result = convert(path, **options)
    assert peers.libsbml_log(result.sbml) == ({}, {})
    assert inspect(result.sbml).reactions == []
    assert not convert(result.sbml, **options).changed


@pytest.mark.parametrize("level", [(1, 2), (2, 1), (2, 3), (2, 4), (2, 5), (3, 1), (3, 2)])
def test_the_level_is_kept(level):
    original = sbml(
        f"compartment V = 2; species A in V, B in V, D in V; r: 2 A + B -> D; V*(k*A^2*B - 0.3*D); {START}", level
    )
    result = convert(original)
    document = result.document
    assert (document.getLevel(), document.getVersion()) == ((2, 4) if level[0] == 1 else level)
    assert_faithful(original, result)


def test_level_2_units_stay_consistent():
    document = libsbml.readSBMLFromFile(str(RECEPTOR))
    assert document.setLevelAndVersion(2, 4)
    original = libsbml.writeSBMLToString(document)
    assert peers.libsbml_log(original) == ({}, {})
    assert_faithful(original, convert(original))


@pytest.mark.parametrize(
    "text",
    [
        "compartment V = 0.2, W = 5; species A in V, B in W, C in W, D in V; r: A + B + C => D; W*k*A*B*C",
        "compartment V = 3; substanceOnly species A in V, D in V; species B in V, C in V; r: A + B + C => D; k*A*B*C",
        "compartment V = 1; V' = 0.2; species A in V, B in V, C in V, D in V; r: A + B + C => D; V*k*A*B*C",
        "compartment V; V := 1 + time; substanceOnly species A in V, B in V, D in V; r: 2 A + B => D; k*A^2*B/V^2",
        "compartment V = 1; species A in V, B in V, C in V, D in V; r: A + B + C => D; k*A*B*C; at time > 1.01: V = 3",
        "r: A + B + C => D; k*A*B*C; at time > 1.01: k = 0.05",
        "r: A + B + C => D; k*A*B*C; at time > 1.01: A = A + 2",
        "r: A + B + C => D; k*A*B*C; at 0.5 after time > 1.01: A = 2, B = 2, C = 2",
        "r: A + B + C => D; k*A*B*C; bimol_Y1 = 1; bimol_epsilon = 7; bimol_k_r = 2; s: bimol_Y1 => A; bimol_Y1",
        "r: A + B + C -> D; k*A*B*C - 0.1*D; drain: D => ; D; s: => E; 2*abs(r); E = 0",
    ],
)
def test_volumes_events_and_clashing_ids(text):
    original = sbml(f"{text}\n{START}")
    assert_faithful(original, convert(original))


@pytest.mark.parametrize("whole_model", [False, True])
def test_conversion_factors(whole_model):
    def change(model):
        model.getSpecies("A").setConversionFactor("three")
        if whole_model:
            model.setConversionFactor("half")

    original = edited(sbml(f"{BASIC}; three = 3; half = 0.5"), change)
    assert_faithful(original, convert(original))


def test_a_formula_that_names_a_replaced_reaction_keeps_its_value_from_time_zero():
    original = sbml(f"r: A + B + C -> D; k*A*B*C - D; s: D => ; D; flux := 2*r; first = r; sum' = r; sum = 0\n{START}")
    assert_faithful(original, convert(original), selections=["flux", "first", "sum"])


def test_a_named_stoichiometry_keeps_its_value():
    def change(model):
        model.getReaction("r").getReactant(0).setId("n")
        model.getRule("seen").setMath(libsbml.parseL3Formula("n*A"))

    original = edited(sbml(f"r: 3 A => D; k*A^3; seen := 1\n{START}"), change)
    assert_faithful(original, convert(original), selections=["seen"])


def test_binding_does_not_fire_a_trigger():
    # Four molecules, of which the reaction uses none up: the original never sees fewer.
    original = sbml("species hit = 0; r: 3 X => 3 X + P; 0.1*X^3; X = 4; P = 0; low := X - 3; at low < 0: hit = 1")
    result = simulate(convert(original, epsilon=1e-3).sbml, t_end=1, points=2, runs=200, seed=1)
    assert result.mean["P"][-1] == pytest.approx(2.4, abs=0.4)
    assert result.mean["hit"][-1] == 0


def test_an_event_that_empties_a_species_leaves_no_seed_in_a_complex():
    original = sbml(f"species B, C; r: C => D; k*A*B*C; g: A => 2 A; A/(1 + A); at time > 1.01: A = 0\n{START}")
    result = convert(original, epsilon=1e-3)
    assert peers.trajectory(result.sbml, ["A"], 30)[-1, 0] == 0
    assert peers.trajectory(result.sbml, ["B"], 30)[-1, 0] == pytest.approx(1.5, rel=1e-7)
    delayed = convert(sbml(f"r: 3 A => D; k*A^3; at 1 after time > 1: A = 0\n{START}"))
    assert any("leaves a trace" in warning for warning in delayed.warnings)


def local_model():
    def change(model):
        parameter = model.getReaction("r").getKineticLaw().createLocalParameter()
        parameter.setId("k")
        parameter.setValue(0.7)
        parameter.setMetaId("local_k")

    return edited(sbml(f"r: A + B + C -> D; k*(A*B*C - D); s: D => A; k*D\n{START}"), change)


def test_a_local_parameter_becomes_one_global_for_both_directions():
    result = convert(local_model())
    assert result.promoted == {"r.k": "r_k"}
    assert result.document.getModel().getParameter("r_k").getMetaId() == "local_k"
    assert_faithful(local_model(), result)


def test_notes_annotations_and_layout_survive():
    document = libsbml.readSBMLFromString(sbml(f"r: A + A + $B + C => D; k*A^2*B*C\n{START}", (3, 1)))
    document.enablePackage(libsbml.LayoutExtension.getXmlnsL3V1V1(), "layout", True)
    document.setPackageRequired("layout", False)
    reaction = document.getModel().getReaction("r")
    reaction.setMetaId("meta_r")
    reaction.setNotes('<p xmlns="http://www.w3.org/1999/xhtml">curated note</p>')
    reaction.setAnnotation('<annotation><lab:mark xmlns:lab="urn:lab">kept</lab:mark></annotation>')
    term = libsbml.CVTerm(libsbml.BIOLOGICAL_QUALIFIER)
    term.setBiologicalQualifierType(libsbml.BQB_IS)
    term.addResource("urn:miriam:ec-code:1.1.1.1")
    reaction.addCVTerm(term)
    layout = document.getModel().getPlugin("layout").createLayout()
    layout.setId("picture")
    layout.setDimensions(libsbml.Dimensions(libsbml.LayoutPkgNamespaces(3, 1, 1), 10, 10))
    glyph = layout.createReactionGlyph()
    glyph.setId("glyph")
    glyph.setReactionId("r")
    for index, reference in enumerate(reaction.getListOfReactants()):
        reference.setId(f"ref{index}")
        node, edge = layout.createSpeciesGlyph(), glyph.createSpeciesReferenceGlyph()
        node.setId(f"node{index}")
        edge.setId(f"edge{index}")
        edge.setSpeciesGlyphId(f"node{index}")
        edge.setSpeciesReferenceId(f"ref{index}")
    original = libsbml.writeSBMLToString(document)
    result = convert(original)
    assert_faithful(original, result)
    after = result.document
    kept = after.getModel().getReaction("r")
    assert (kept.getMetaId(), kept.getNumCVTerms()) == ("meta_r", 1)
    assert "curated note" in kept.getNotesString()
    assert ">kept<" in kept.getAnnotationString()
    assert after.getModel().getPlugin("layout").getLayout(0).getNumSpeciesGlyphs() == reaction.getNumReactants()


def test_a_group_keeps_no_dangling_member():
    document = libsbml.readSBMLFromString(
        sbml(f"t: A + B + C => D; k*A*B*C; u: A + B + C => ; k*A*B*C\n{START}", (3, 1))
    )
    document.enablePackage(libsbml.GroupsExtension.getXmlnsL3V1V1(), "groups", True)
    document.setPackageRequired("groups", False)
    group = document.getModel().getPlugin("groups").createGroup()
    group.setKind("collection")
    for reaction in document.getModel().getListOfReactions():
        reaction.getReactant(0).setId(f"in_{reaction.getId()}")
        group.createMember().setIdRef(f"in_{reaction.getId()}")
    original = libsbml.writeSBMLToString(document)
    assert_faithful(original, convert(original))


def test_a_sized_compartment_without_dimensions():
    text = f"compartment V = 5; species A in V, $B in V, D in V; r: 3 A + B => D; k*A^3*B\n{START}"
    original = edited(sbml(text), lambda model: model.getCompartment("V").setSpatialDimensions(0))
    assert_faithful(original, convert(original, freeze=True))


def test_the_annotation_records_origins_and_holdings():
    namespace = "{urn:sbml-bimol:annotation}"
    root = ElementTree.fromstring(convert(RECEPTOR).sbml)
    origins = {e.get("id"): origin for e in root.iter() for origin in e.findall(f"*/{namespace}origin") if e.get("id")}
    assert {origin.get("version") for origin in origins.values()} == {"1"}
    assert [held.attrib for held in origins["bimol_Y1"]] == [
        {"species": "L", "count": "1"},
        {"species": "R", "count": "1"},
    ]
    assert [source.attrib for source in origins["bimol_bind_Y1"]] == [{"reaction": "assembly", "direction": "forward"}]
    assert origins["bimol_assembly_reverse"][0].get("direction") == "reverse"


@pytest.mark.parametrize("path", OWN_MODELS, ids=lambda path: path.stem)
def test_new_steps_are_named_and_show_in_copasi_as_mass_action(path):
    result = convert(path, propensity="power")
    functions, document = peers.copasi_functions(result.sbml), result.document
    for step in result.steps:
        assert functions[step.id] == "Mass action (irreversible)"
        assert document.getModel().getReaction(step.id).isSetSBOTerm()
        assert document.getModel().getReaction(step.id).getName()


@pytest.mark.parametrize("k_at_conversion", [0.2, 0])
def test_epsilon_and_k_are_live_in_tellurium(k_at_conversion):
    import tellurium

    original = sbml(f"{BASIC}; k = {k_at_conversion}")
    exact, converted = (tellurium.loadSBMLModel(text) for text in (original, convert(original).sbml))
    gaps = []
    for epsilon in (1e-4, 1e-6):
        courses = []
        for runner in (exact, converted):
            runner.resetAll()
            runner.integrator.relative_tolerance = 1e-9
            runner["k"] = 0.5
            if runner is converted:
                runner["bimol_epsilon"] = epsilon
            courses.append(np.array(runner.simulate(0, 10, 101, list("ABCD"))))
        gaps.append(peers.worst_gap(*courses))
    assert gaps[1] < 0.002
    assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.1)


def test_epsilon_and_k_are_live_in_copasi():
    import basico

    expected = peers.trajectory(sbml(f"{BASIC}; k = 0.5"), list("ABCD"), 10, 101)
    basico.load_model_from_string(convert(sbml(BASIC)).sbml)
    basico.set_parameters("k", exact=True, initial_value=0.5)
    gaps = []
    for epsilon in (1e-4, 1e-6):
        basico.set_parameters("bimol_epsilon", exact=True, initial_value=epsilon)
        course = basico.run_time_course(duration=10, intervals=100, automatic=False, r_tol=1e-9)
        gaps.append(peers.worst_gap(expected, course[list("ABCD")].to_numpy()))
    assert gaps[1] < 0.005
    assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("extra", ["", "at time > 1.01: k = 0.05"])
def test_freeze_adds_no_rule(extra):
    original = sbml(f"{BASIC}\n{extra}")
    result = convert(original, freeze=True)
    assert "assignmentRule" not in result.sbml
    assert_faithful(original, result)


@pytest.mark.parametrize(
    ("propensity", "growth", "warned"), [("keep", 9.0, "Tellurium"), ("falling", 7.2, "COPASI corrects")]
)
def test_spelling_of_every_law(propensity, growth, warned):
    result = convert(SCHLOGL, propensity=propensity)
    runner = peers.load(result.sbml)
    runner["X"] = 5
    assert runner["growth"] == pytest.approx(growth)
    assert runner["bimol_bind_Y1"] / runner["bimol_kon_Y1"] == pytest.approx(growth / 0.36)
    assert warned in result.warnings[0]


def test_respelling_alone_changes_a_model_but_not_one_in_moles():
    dimer = "r: 2 A => B; 0.5*A*(A - 1); A = 5; B = 0"
    assert not convert(sbml(dimer)).changed
    assert peers.load(convert(sbml(dimer), propensity="power").sbml)["r"] == 12.5
    with pytest.warns(OptionWarning):
        result = convert(sbml("r: 2 A => B; 0.5*A^2; A = 0.3; B = 0"), propensity="falling")
    assert not result.changed
    assert "not whole numbers" in result.warnings[0]


def test_a_second_partial_conversion_shares_epsilon():
    original = sbml(f"r: 3 A => B; k*A^3; s: 3 B => C; k*B^3; {START}")
    second = convert(convert(original, include=["r"], epsilon=1e-7).sbml)
    assert (second.epsilon, second.epsilon_id) == (1e-7, "bimol_epsilon")
    assert_faithful(original, second)


def test_a_comp_model_is_flattened():
    original = sbml(f"model part(A)\n{BASIC}\nend\nmodel whole()\nspecies A = 4.5; one: part(A); two: part(A)\nend")
    result = convert(original)
    assert [finding.id for finding in result.reactions] == ["one__r", "two__r"]
    assert peers.ode_gap(original, result.sbml, 10, ["A", "one__D"]) < 0.005


def test_the_same_bytes_in_every_process(tmp_path):
    for seed in "12":
        run("convert", RECEPTOR, "-o", tmp_path / f"{seed}.xml", env={**os.environ, "PYTHONHASHSEED": seed})
    run("convert", tmp_path / "1.xml", "-o", tmp_path / "again.xml")
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1


def test_nothing_to_convert_is_a_byte_copy(tmp_path):
    data = b"\xef\xbb\xbf" + sbml(PLAIN).replace("\n", " \r\n").encode()
    (tmp_path / "in.xml").write_bytes(data)
    convert(tmp_path / "in.xml", tmp_path / "out.xml")
    assert (tmp_path / "out.xml").read_bytes() == data


def test_strict_and_the_report(tmp_path):
    (tmp_path / "in.xml").write_text(edited(sbml(f"{BASIC}; s: 3 D => A; k"), lambda model: set_law(model, "s", "k*D")))
    arguments = ("convert", tmp_path / "in.xml", "-o", tmp_path / "out.xml", "--report", tmp_path / "report.json")
    assert b"stays: its stoichiometry is above" in run(*arguments).stdout
    run(*arguments, "--strict", status=1)
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["format"], report["format_version"]) == ("sbml-bimol/conversion", 1)
    assert [(r["id"], r["action"]) for r in report["reactions"]] == [("r", "chain"), ("s", "leave")]
