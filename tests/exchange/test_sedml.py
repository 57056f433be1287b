"""Each part of SED-ML is followed as Level 1 Version 5 defines it, or there is a warning."""

import gzip
import io
import zipfile

import pytest
import roadrunner
from archives import MATH, sedml_model, sedml_text, target, task, time_course, zipped
from support import edited, run, sbml
from tools import EXCHANGE

from sbml_bimol import InputError, batch, convert, suite, validate
from sbml_bimol.explore.scenario_runs import explore_scenarios
from sbml_bimol.explore.scenarios import list_scenarios
from sbml_bimol.sbml.read.document import open_model
from sbml_bimol.sedml.kisao import SolverClass, solver_class


def add_unit_and_local_parameter(model):
    model.getSpecies("A").setSubstanceUnits("zmol")
    local = model.getReaction("r").getKineticLaw().createLocalParameter()
    local.setId("q")
    local.setValue(1)


MODEL = edited(
    sbml("""compartment c = 0.5; species A in c = 1.5, P in c = 0; r: 3 A => P; c*k*q*A^3; k = 0.1; j = 2; q = 1
    A is "monomer"; unit zmol = 1e-21 mole"""),
    add_unit_and_local_parameter,
)
K, J, A, VOLUME = target("parameter", "k"), target("parameter", "j"), target("species", "A"), target("compartment", "c")
REACTION = target("reaction", "r")
LOCAL = f"{REACTION}/sbml:kineticLaw/sbml:listOfLocalParameters/sbml:localParameter[@id='q']"
X = '<vectorRange id="x"><value>3</value><value>4</value></vectorRange>'
STEADY = '<steadyState id="s"><algorithm kisaoID="KISAO:0000569"/></steadyState>'


def archive(model=MODEL, changes="", **parts):
    parts.setdefault("models", sedml_model(changes=changes))
    return zipped({"model.xml": model, "sim.sedml": sedml_text(**parts)})


def attribute(path, value):
    return f'<changeAttribute target="{path}" newValue="{value}"/>'


def formula(tag, attributes, math, variables=""):
    return f"<{tag} {attributes}><listOfVariables>{variables}</listOfVariables>{MATH.format(math)}</{tag}>"


def computed(path, math, variables="", symbol=""):
    return formula("computeChange", f'target="{path}" symbol="{symbol}"', math, variables)


def set_value(path, math="<ci>x</ci>", variables="", model="m"):
    return formula("setValue", f'target="{path}" modelReference="{model}"', math, variables)


def subtask(name="t", order=1, changes=""):
    return f'<subTask task="{name}" order="{order}"><listOfChanges>{changes}</listOfChanges></subTask>'


def repeated(changes="", ranges=X, subtasks=None, reset="true", name="rt"):
    return (
        f'<repeatedTask id="{name}" range="x" resetModel="{reset}"><listOfRanges>{ranges}</listOfRanges>'
        f"<listOfChanges>{changes}</listOfChanges><listOfSubTasks>{subtasks or subtask()}</listOfSubTasks>"
        "</repeatedTask>"
    )


def variable(path, more=""):
    return f'<variable id="v" target="{path}" {more}/>'


def output(path, more=""):
    return variable(path, f'taskReference="t" {more}')


def times(*names):
    return "<apply><times/>" + "".join(f"<ci>{name}</ci>" for name in names) + "</apply>"


def followed(content):
    """Return the scenarios of an archive, with the file's own first, and the warnings."""
    return list_scenarios(open_model(content), {}, None, stationary=False)


def codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


@pytest.mark.parametrize(
    ("case", "name", "limit"),
    [
        ("control", "k", 3.1),
        ("subtask", "k", 3.1),
        ("hash_range", "k", 3.1),
        ("initial_time", "k", 3.1),
        ("descendant", "r_k", 3.1),
        ("amount", "A", 3100),
    ],
)
def test_the_range_covers_the_experiment(case, name, limit):
    """The experiments set k = 1 or A = 1000, and the stated range is 3.1 times as wide as what it was fitted to."""
    result = convert(EXCHANGE / f"sed_{case}.omex")
    (stated,) = result.ranges
    assert {**stated.amounts, stated.constant: stated.most}[name] == pytest.approx(limit, rel=0.02)
    assert result.warnings == []
    if case == "descendant":
        assert f'{target("parameter", "r_k", "value")}"'.encode() in result.entries["sim.sedml"]


def test_a_late_start_is_run_from_there_and_compared_to_its_end():
    model = open_model(EXCHANGE / "sed_initial_time.omex")
    _, late = explore_scenarios(model, followed(model)[0])
    assert late.exploration.end == 10
    assert late.exploration.trajectory.columns["P"][-1] == pytest.approx(1.191, abs=0.001)
    converted = roadrunner.RoadRunner(convert(model).sbml)
    assert converted.simulate(100, 110, 11, ["[P]"])[-1, 0] == pytest.approx(1.191, abs=0.002)
    result = validate(model, method="ode")
    assert (result.verdict, result.t_end) == ("pass", 110)
    assert "starts at t = 100" in result.summary


def test_the_start_does_not_matter_to_a_model_that_reads_no_time():
    scenarios, _ = followed(archive(simulations=time_course(start=1990, end=2020)))
    assert [(scenario.start_time, scenario.t_end) for scenario in scenarios] == [(0, 30)]


@pytest.mark.parametrize(
    ("case", "code"),
    [
        ("ssa_underscore", "sedml-stochastic-runs"),
        ("ssa_38", "sedml-stochastic-runs"),
        ("rk434", "sedml-solver-replaced"),
    ],
)
def test_solvers_are_recognised(case, code):
    result = convert(EXCHANGE / f"sed_{case}.omex")
    assert {name for name in codes(result) if name.startswith("sedml")} == {code}
    assert (b"KISAO:0000019" in result.entries.get("sim.sedml", b"")) == (case == "rk434")


@pytest.mark.parametrize(
    ("expected", "numbers"),
    [
        (SolverClass.STOCHASTIC, [27, 40, 263, 286, 562, 610]),
        (SolverClass.NON_STIFF, [30, 32, 280, 301, 379, 672]),
        (SolverClass.STIFF, [19, 31, 33, 71, 88, 283, 304, 560]),
        (SolverClass.ROOT_FINDER, [282, 569]),
        (None, [0, 209, 437, 999_999]),
    ],
)
def test_solver_classes_in_every_spelling(expected, numbers):
    for spelling in ("KISAO:{:07}", "KISAO_{:07}", "http://www.biomodels.net/kisao/KISAO#KISAO_{:07}"):
        assert {solver_class(spelling.format(number)) for number in numbers} == {expected}


def algorithm_parameter(number, value):
    parameter = f'<algorithmParameter kisaoID="KISAO:{number:07}" value="{value}"/>'
    return f"<listOfAlgorithmParameters>{parameter}</listOfAlgorithmParameters>"


@pytest.mark.parametrize(
    ("own", "shared", "is_replaced"),
    [
        (algorithm_parameter(475, "KISAO:0000280"), "", True),
        ("", algorithm_parameter(671, "false"), True),
        (algorithm_parameter(671, "true"), algorithm_parameter(671, "false"), False),
    ],
    ids=["Adams", "off for all", "overridden"],
)
def test_a_parameter_can_make_a_solver_non_stiff(own, shared, is_replaced):
    result = convert(archive(simulations=time_course(parameters=own), more=shared))
    assert ("sim.sedml" in result.entries) == is_replaced
    assert b"algorithmParameter" not in result.entries.get("sim.sedml", b"")


@pytest.mark.parametrize(
    ("term", "value", "is_removed"), [(415, 100, True), (415, 100_000, False), (485, 1e-7, True), (485, 0, False)]
)
def test_a_tight_limit_on_steps_is_removed(term, value, is_removed):
    limit = algorithm_parameter(term, value)
    for result in (convert(archive(simulations=time_course(parameters=limit))), convert(archive(more=limit))):
        assert ("sedml-limit-removed" in codes(result)) == ("sim.sedml" in result.entries) == is_removed
        assert b"lgorithmParameter" not in result.entries.get("sim.sedml", b"")


def elements_without_effect(result):
    return [each.element for each in result.diagnostics if each.code == "change-has-no-effect"]


@pytest.mark.parametrize("exponent", ["n := m", "n = m"])
def test_a_change_that_reaches_an_exponent_is_warned_of(exponent):
    model = sbml(f"species A = 1.5, P = 0; r: => P; A^n/(1 + A^n); s: A => ; A; m = 2; {exponent}")
    result = convert(archive(model, tasks=repeated(set_value(target("parameter", "m")))), elementary=True)
    assert elements_without_effect(result) == ["n"]
    assert [stated.assumed.get("n", (2, 2)) for stated in result.ranges] == [(2, 2)]


@pytest.mark.parametrize(("reaction", "lost"), [("r", ["count"]), ("s", [])])
def test_a_change_of_a_stoichiometry_is_warned_of_if_its_reaction_is_replaced(reaction, lost):
    text = sbml("species A = 1.5, P = 0; r: 3 A => P; A^3; s: P => A; P")
    model = edited(text, lambda model: model.getReaction(reaction).getProduct(0).setId("count"))
    path = f"{target('reaction', reaction)}//sbml:speciesReference[@id='count']/@stoichiometry"
    assert elements_without_effect(convert(archive(model, attribute(path, 2)))) == lost


def test_a_frozen_coefficient_follows_the_volume_of_a_fixed_reactant():
    model = sbml("compartment c = 1; species A in c = 5.5, $B in c = 2.5; r: 3 A + B => ; c*0.01*A^3*B")
    courses = []
    for text in (model, convert(archive(model, tasks=repeated(set_value(VOLUME))), freeze=True).sbml):
        runner = roadrunner.RoadRunner(text)
        runner["c"] = 4
        courses.append(runner.simulate(0, 10, 3, ["A"])[-1, 0])
    assert courses[1] == pytest.approx(courses[0], rel=1e-3)


V = "<ci>v</ci>"
OTHER = sedml_model("other", changes=attribute(f"{J}/@value", 7))
FOLLOWED = {
    "an amount": ({"changes": computed(A, "<cn>2</cn>", symbol="KISAO_0000836")}, [{"A": 4}]),
    "a concentration": ({"changes": computed(A, "<cn>2</cn>", symbol="KISAO:0000838")}, [{"A": 2}]),
    "particles": ({"changes": computed(A, "<cn>602.214179</cn>", symbol="KISAO:0000837")}, [{"A": 2}]),
    "an amount that is read": ({"changes": computed(K, V, variable(A, 'term="KISAO:0000836"'))}, [{"k": 0.75}]),
    "an amount before its volume": (
        {"changes": attribute(f"{A}/@initialAmount", 2) + attribute(f"{VOLUME}/@size", 0.1)},
        [{"A": 20, "c": 0.1}],
    ),
    "a label": ({"changes": attribute(f"{K}/@name", 5)}, []),
    "a local parameter": ({"changes": attribute(f"{LOCAL}/@value", 5)}, [{"r.q": 5}]),
    "a local parameter alone": ({"changes": attribute("//sbml:localParameter[@id='q']/@value", 5)}, [{"r.q": 5}]),
    "its global namesake": ({"changes": attribute("//sbml:parameter[ @id = &quot;q&quot; ]/@value", 5)}, [{"q": 5}]),
    "a name": ({"changes": attribute("//*[@name='monomer']/attribute::initialConcentration", 5)}, [{"A": 5}]),
    "a base model": (
        {"models": OTHER + sedml_model(source="#other", changes=computed(K, V, variable(J)))},
        [{"j": 7, "k": 7}],
    ),
    "a base model without a hash": ({"models": OTHER + sedml_model(source="other")}, [{"j": 7}]),
    "a value of another model": (
        {"models": OTHER + sedml_model(changes=computed(K, V, variable(J, 'modelReference="other"')))},
        [{"k": 7}],
    ),
    "a change of another model": (
        {"models": OTHER + sedml_model(), "tasks": repeated(set_value(K, model="other"))},
        [],
    ),
    "a range by its hash": ({"tasks": repeated(set_value(K, V, variable("#x")))}, [{"k": 3}, {"k": 4}]),
    "a sole range that the task does not name": (
        {"tasks": repeated(set_value(K)).replace(' range="x"', "")},
        [{"k": 3}, {"k": 4}],
    ),
    "a subtask after its task": (
        {"tasks": repeated(set_value(J), subtasks=subtask(changes=set_value(K, times("v", "x"), variable(J))))},
        [{"j": 3, "k": 9}, {"j": 4, "k": 16}],
    ),
    "a longer range beside the main one": (
        {
            "tasks": repeated(
                set_value(K, "<ci>y</ci>"), X + '<uniformRange id="y" start="1" end="9" numberOfSteps="8"/>'
            )
        },
        [{"k": 1}, {"k": 2}],
    ),
    "a logarithmic range in the old spelling": (
        {"tasks": repeated(set_value(K), '<uniformRange id="x" start="1" end="100" numberOfPoints="2" type="log"/>')},
        [{"k": 1}, {"k": 10}, {"k": 100}],
    ),
    "a very long range": (
        {"tasks": repeated(set_value(K), '<uniformRange id="x" start="1" end="5" numberOfSteps="1000000000"/>')},
        [{"k": value} for value in (1, 2, 3, 4, 5)],
    ),
    "functional ranges in any order": (
        {
            "tasks": repeated(
                set_value(K, "<ci>z</ci>"),
                formula("functionalRange", 'id="z" range="y"', times("y", "y"))
                + formula("functionalRange", 'id="y" range="x"', times("x", "v"), variable(J))
                + X,
            )
        },
        [{"k": 36}, {"k": 64}],
    ),
    "steady states without a reset, whose functional range reads the first value": (
        {
            "simulations": STEADY,
            "tasks": repeated(
                set_value(J, "<ci>y</ci>"),
                X + formula("functionalRange", 'id="y" range="x"', times("x", "v"), variable(J)),
                reset="false",
            ),
        },
        [{"j": 6}, {"j": 8}],
    ),
    "outputs": (
        {
            "variables": '<variable id="old" taskReference="t" symbol="urn:sedml:symbol:time" term="KISAO:0000832"/>'
            + output(A, 'symbol="KISAO:0000837" dimensionTerm="KISAO:0000825"')
            + output(REACTION, 'symbol="KISAO:0000639"')
            + variable("#g")
        },
        [],
    ),
    "a model in another language": (
        {
            "models": sedml_model() + '<model id="n" language="urn:sedml:language:cellml" source="absent.cellml"/>',
            "tasks": task("u", "n"),
        },
        [],
    ),
}


@pytest.mark.parametrize("case", FOLLOWED)
def test_what_is_followed(case):
    parts, expected = FOLLOWED[case]
    (_, *scenarios), warnings = followed(archive(**parts))
    assert [scenario.settings for scenario in scenarios] == [pytest.approx(settings) for settings in expected]
    assert warnings == []


def test_subtasks_run_in_their_order_and_keep_earlier_changes():
    subtasks = subtask(order=2, changes=set_value(K, V, variable(J))) + subtask(order=1, changes=set_value(J))
    scenarios, _ = followed(archive(tasks=repeated(subtasks=subtasks)))
    assert [scenario.settings for scenario in scenarios[1:]] == [{"j": 3}, {"j": 4}, {"j": 3, "k": 3}, {"j": 4, "k": 4}]


@pytest.mark.parametrize(
    ("parts", "horizon"),
    [
        ({"simulations": time_course().replace('outputStartTime="0"', 'outputStartTime="1.5"')}, 2),
        ({"simulations": '<oneStep id="s" step="0.25"/>', "tasks": repeated(reset="false")}, 0.5),
        ({"simulations": STEADY}, None),
        (
            {"tasks": repeated(subtasks=subtask() * 2, name="twice") + repeated(subtasks=subtask("twice") + subtask())},
            6,
        ),
    ],
    ids=["late output", "steps", "steady state", "nested subtasks"],
)
def test_the_horizon(parts, horizon):
    scenarios, warnings = followed(archive(**parts))
    assert (scenarios[0].t_end, warnings) == (horizon, [])


UNKNOWN_TEST = "<piecewise><piece><cn>1</cn><apply><lt/><ci>v</ci><cn>1</cn></apply></piece></piecewise>"
NOT_FOLLOWED = {
    "new XML": f'<addXML target="{K.rpartition("/")[0]}"><newXML/></addXML>',
    "less XML": f'<removeXML target="{REACTION}"/>',
    "a flag": attribute(f"{A}/@boundaryCondition", 1),
    "an attribute that is no value": attribute(f"{VOLUME}/@spatialDimensions", 2),
    "a stoichiometry": attribute(f"{REACTION}/sbml:listOfProducts/*[@species='P']/@stoichiometry", 2),
    "a position": attribute("/sbml:sbml/sbml:model/sbml:listOfParameters/sbml:parameter[1]/@value", 2),
    "two ids": attribute("//sbml:parameter[@id='k' or @id='j']/@value", 2),
    "an unknown id": attribute(target("parameter", "absent", "value"), 2),
    "a submodel": attribute("//comp:modelDefinition[@id='inner']//sbml:parameter[@id='k']/@value", 2),
    "an unknown symbol": computed(A, "<cn>2</cn>", symbol="KISAO:0000654"),
    "the amount of a parameter": computed(K, "<cn>2</cn>", symbol="KISAO:0000836"),
    "the time": computed(K, V, '<variable id="v" symbol="KISAO:0000832"/>'),
    "data in a comparison": computed(K, UNKNOWN_TEST, variable("#data")),
    "the results of a task": computed(K, V, variable(A, 'taskReference="t"')),
    "a maximum": computed(K, V, variable(A, 'dimensionTerm="KISAO:0000828"')),
    "a random number": computed(K, "<apply><ci>uniform</ci><cn>1</cn><cn>2</cn></apply>"),
}


@pytest.mark.parametrize("case", NOT_FOLLOWED)
def test_a_change_that_is_not_followed_sets_nothing_and_warns(case):
    scenarios, warnings = followed(archive(changes=NOT_FOLLOWED[case]))
    assert [scenario.settings for scenario in scenarios] == [{}]
    assert [warning.code for warning in warnings] == ["sedml-change-not-followed"]


ANALYSIS = '<analysis id="s"><algorithm kisaoID="KISAO:0000019"/></analysis>'
NOT_UNDERSTOOD = {
    "the analysis 's'": {"simulations": ANALYSIS},
    "the solver 'KISAO:0000437'": {"simulations": time_course(solver="KISAO:0000437")},
    "the times of the uniformTimeCourse 's'": {"simulations": time_course(start=3)},
    "the times of the oneStep 's'": {"simulations": '<oneStep id="s"/>'},
    "the attribute stopAt of the oneStep 's'": {"simulations": '<oneStep id="s" step="1" stopAt="A"/>'},
    "the repeated id 's'": {"simulations": time_course(end=50) + time_course()},
    "the parameterEstimationTask 'fit'": {"tasks": '<parameterEstimationTask id="fit" modelReference="m"/>'},
    "the element algorithm": {"tasks": task("u").replace("/>", '><algorithm kisaoID="KISAO:0000019"/></task>')},
    "the unknown model 'n'": {"tasks": task("u", model="n")},
    "the unknown model 'o'": {"tasks": repeated(set_value(K, model="o"))},
    "the unknown simulation 'z'": {"tasks": task("u", simulation="z")},
    "the unknown task 'u'": {"tasks": repeated(subtasks=subtask("u"))},
    "the unknown task 'w'": {"variables": variable(A, 'taskReference="w"')},
    "the unknown range 'x'": {"tasks": repeated(ranges=X.replace('"x"', '"y"'))},
    "the unknown range 'z'": {"tasks": repeated(set_value(K).replace("<setValue ", '<setValue range="z" '))},
    "the element foo": {"simulations": time_course(parameters=algorithm_parameter(209, 1).replace("/>", "/><foo/>"))},
    "what the variable 'v' records of A": {"variables": output(A, 'dimensionTerm="KISAO:0000834"')},
    "the number of repeats of": {"tasks": repeated(ranges=X + X.replace('"x"', '"y"')).replace(' range="x"', "")},
    "the source 'urn:miriam:biomodels.db:X'": {"models": sedml_model(source="urn:miriam:biomodels.db:X")},
    "the source '#m'": {"models": sedml_model(source="#n") + sedml_model("n", source="#m")},
    "the dataRange 'x'": {"tasks": repeated(ranges='<dataRange id="x" sourceReference="data"/>')},
    "the vectorRange 'x'": {"tasks": repeated(ranges='<vectorRange id="x"/>')},
    "the uniformRange 'x'": {
        "tasks": repeated(ranges='<uniformRange id="x" start="0" end="1" numberOfSteps="2" type="log"/>')
    },
    "the range 'y' (too few values)": {
        "tasks": repeated(ranges=X + '<vectorRange id="y"><value>1</value></vectorRange>')
    },
    "the resetModel of": {"tasks": repeated(reset="yes")},
    "the state that the task 'rt' carries": {"tasks": repeated(set_value(K), reset="false")},
    "the state that the task 'dose' carries": {
        "tasks": repeated(subtasks=subtask() + subtask(order=2, changes=set_value(A)), name="dose")
    },
    "the state that the task 'outer' carries": {
        "tasks": repeated(set_value(K)) + repeated(subtasks=subtask("rt") + subtask(order=2), name="outer")
    },
    "the state that the task 'totals' carries": {
        "simulations": STEADY,
        "tasks": repeated(set_value(A), reset="false", name="totals"),
    },
    "the element listOfSurprises": {"more": "<listOfSurprises/>"},
    "the output absent": {"variables": output(target("species", "absent"))},
    "the output of the rate of A": {"variables": output(A, 'symbol="KISAO:0000655"')},
    "the attribute symbol2": {"variables": output(A, 'term="KISAO:0000834" symbol2="KISAO:0000832"')},
    "what the variable 'v' records": {"variables": output("//sbml:reaction[1]")},
    "what the variable 'e' records": {"variables": '<variable id="e" taskReference="t" term="KISAO:0000813"/>'},
}


@pytest.mark.parametrize("phrase", NOT_UNDERSTOOD)
def test_what_is_not_understood_is_named(phrase):
    (warning,) = followed(archive(**NOT_UNDERSTOOD[phrase]))[1]
    assert (warning.code, warning.element) == ("sedml-not-understood", "sim.sedml")
    assert phrase in warning.message


TIMED = sbml("species A = 1; r: 3 A => ; 0.1*A^3; at time > 1: A = A + 1")


@pytest.mark.parametrize(
    ("model", "tasks", "warns"),
    [
        (TIMED, repeated(reset="false"), True),
        (TIMED, repeated(subtasks=subtask() + subtask(order=2)), True),
        (TIMED, repeated(), False),
        (TIMED, repeated(subtasks=subtask() + subtask("later", order=2)), False),
        (TIMED, repeated(subtasks=subtask("step"), reset="false"), False),
        (MODEL, repeated(reset="false"), False),
    ],
    ids=["repeats", "subtasks", "a reset", "one after the other", "steps", "no time is read"],
)
def test_a_clock_that_is_set_back_warns_as_timed_events_would_happen_again(model, tasks, warns):
    simulations = time_course() + time_course("s2", start=2, end=4) + '<oneStep id="s3" step="2"/>'
    tasks += task("later", simulation="s2") + task("step", simulation="s3")
    _, warnings = followed(archive(model, simulations=simulations, tasks=tasks))
    assert len(warnings) == warns
    assert all("the clock that the task 'rt' sets back" in warning.message for warning in warnings)


def test_a_line_break_in_a_namespace_does_no_harm():
    data = '<listOfDataDescriptions><dataDescription id="d" xmlns="urn:two\nlines"/></listOfDataDescriptions>'
    result = convert(archive(simulations=time_course(solver="KISAO:0000032"), more=data))
    assert {name for name in codes(result) if name.startswith("sedml")} == {"sedml-solver-replaced"}
    assert b"KISAO:0000019" in result.entries["sim.sedml"]


def test_a_later_version_warns():
    content = zipped({"model.xml": MODEL, "sim.sedml": sedml_text().replace('version="5"', 'version="6"')})
    assert "Level 1 Version 6" in followed(content)[1][0].message


def test_a_warning_stays_with_its_model():
    parts = {"models": sedml_model() + sedml_model("n", "b.xml"), "tasks": task("u", "n", "absent")}
    content = zipped({"model.xml": MODEL, "b.xml": MODEL, "sim.sedml": sedml_text(**parts)})
    assert [len(followed(open_model(content, entry))[1]) for entry in ("model.xml", "b.xml")] == [0, 1]


def test_the_warnings_reach_every_command(tmp_path):
    expected = {"sedml-not-understood", "sedml-change-not-followed"}
    original = tmp_path / "in.omex"
    original.write_bytes(archive(changes=NOT_FOLLOWED["a flag"], tasks=task("u", simulation="absent")))
    assert codes(convert(original, tmp_path / "out.xml")) >= expected
    (tmp_path / "suite.toml").write_text('[[model]]\npath = "in.omex"\nconverted = "out.xml"\nmethod = "ode"')
    (case,) = suite(tmp_path / "suite.toml").cases
    assert case.verdict == "pass"
    assert codes(case.validation) >= expected
    assert "this pass does not cover it" in case.summary
    assert set(batch(original, tmp_path / "opened", jobs=1).codes) >= expected


@pytest.mark.parametrize(
    ("command", "flags", "words"),
    [
        ("convert", "-o out.omex", "the unknown simulation 'absent'"),
        ("validate", "--method ode", "the unknown simulation 'absent'"),
        ("batch", "-o out --jobs 1", "A part of the SED-ML could not be followed for model.xml"),
    ],
    ids=["convert", "validate", "batch"],
)
def test_each_command_prints_the_warning_once(command, flags, words, tmp_path):
    (tmp_path / "in.omex").write_bytes(archive(tasks=task("u", simulation="absent")))
    done = run(command, "in.omex", *flags.split(), cwd=tmp_path)
    assert " ".join((done.stdout + done.stderr).decode().split()).count(words) == 1
    if command == "batch":
        assert "the unknown simulation" in (tmp_path / "out" / "_reports" / "model.xml.html").read_text()


def test_a_pass_says_what_it_did_not_compare():
    summary = validate(EXCHANGE / "sed_subtask.omex", method="ode", t_end=1).summary
    assert "other values of k; only the file's were compared" in summary
    assert "for longer" in summary


def test_only_values_are_aimed_at_new_parameters():
    changes = f'<removeXML target="{REACTION}"/>' + attribute("//*[@id='r']//*[@id='q']/@value", 2)
    variables = output(REACTION, 'symbol="KISAO:0000639"') + output(A, f'term="KISAO:0000802" target2="{LOCAL}"')
    text = convert(archive(changes=changes, variables=variables)).entries["sim.sedml"].decode()
    assert f'<removeXML target="{REACTION}"/>' in text
    assert "target=\"/*/*/*/*[@id='r_q']/@value\"" in text
    assert f'target="{target("parameter", "bimol_rate_r")}" taskReference="t"/>' in text
    assert f'target2="{target("parameter", "r_q")}"' in text


def test_gzipped_sedml_is_read_and_adapted_and_is_no_model(tmp_path):
    packed = gzip.compress(sedml_text(simulations=time_course(solver="KISAO:0000032")).encode())
    (tmp_path / "in.zip").write_bytes(zipped({"model.xml": MODEL, "sim.xml.gz": packed}))
    convert(tmp_path / "in.zip", tmp_path / "out.zip")
    with zipfile.ZipFile(io.BytesIO((tmp_path / "out.zip").read_bytes())) as written:
        assert b"KISAO:0000019" in gzip.decompress(written.read("sim.xml.gz"))
    assert [record.path for record in batch(tmp_path / "in.zip", tmp_path / "out", jobs=1).models] == ["model.xml"]
    assert (tmp_path / "out" / "sim.xml.gz").read_bytes() == packed


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"simulations": time_course(end="soon")}, "outputEndTime of the uniformTimeCourse 's' is 'soon'"),
        ({"tasks": repeated(ranges=X.replace("3", "three"))}, "a value of the vectorRange 'x' is 'three'"),
        ({"tasks": repeated(subtasks=subtask("rt"))}, "'rt' repeats itself"),
        ({"more": "<unclosed>"}, "mismatched tag"),
    ],
    ids=["time", "value", "circle", "tag"],
)
def test_a_broken_file_is_refused_with_its_cause(parts, cause):
    with pytest.raises(InputError, match=f"'sim.sedml' cannot be read: .*{cause}"):
        convert(archive(**parts))
