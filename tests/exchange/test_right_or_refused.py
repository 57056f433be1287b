"""Models that a tool once got wrong without a word, and a sample of `benchmarks/right_or_refused.py`."""

import numpy as np
import pytest
import right_or_refused as benchmark
import semantic_cases
from right_or_refused import Outcome
from support import ROOT, needs_corpus, run, sbml
from target_tools import TOOLS
from tools import EXCHANGE

from sbml_bimol import InputError, OptionWarning, convert, export, simulate, validate

TRIMER = EXCHANGE / "trimer.ant"
UP_TO_TWO = np.linspace(0, 2, 3)


@pytest.mark.parametrize(
    ("case", "tool", "species", "amount"),
    [
        ("gp_l2_locals.xml", "gillespy2", "Y", 980.2),
        ("gp_stoich_math.xml", "gillespy2", "X", 1000),
        ("gp_stoich_math.xml", "bioscrape", "X", 1000),
        ("bs_param_t.ant", "gillespy2", "X", 10),
        ("bs_rules.ant", "bioscrape", "X", 2),
        ("bs_param_rate.ant", "bioscrape", "X", 2),
        ("te_algebraic.ant", "copasi", "X", 18.33),
        ("te_algebraic.ant", "tellurium", "X", 18.33),
    ],
)
def test_the_amount_at_time_two(case, tool, species, amount):
    written = convert(EXCHANGE / case, for_=tool).sbml
    assert TOOLS[tool].ode(written, UP_TO_TWO)[species][-1] == pytest.approx(amount, rel=0.002)


@pytest.mark.parametrize(
    ("case", "tool", "cause"),
    [
        ("fast.xml", "copasi", "fast reactions"),
        ("fast.xml", "tellurium", "fast reactions"),
        ("te_delay.ant", "tellurium", "delay"),
        ("ev_volume.ant", "copasi", "old volume"),
    ],
)
def test_what_cannot_be_rewritten_is_refused(tmp_path, case, tool, cause):
    with pytest.raises(InputError, match=f"{case}.*{cause}"):
        convert(EXCHANGE / case, tmp_path / "out.xml", for_=tool)
    assert not (tmp_path / "out.xml").exists()


def test_our_own_runs_refuse_a_concentration_that_is_set_after_its_volume_changed():
    with pytest.raises(InputError, match="volume"):
        simulate(EXCHANGE / "ev_volume.ant", t_end=5)


def test_a_conversion_factor_counts_in_the_stochastic_runs_of_tellurium():
    runs = TOOLS["tellurium"].runs(convert(EXCHANGE / "conv_factor.xml", for_="tellurium").sbml, UP_TO_TWO, 400)
    assert runs["X"][:, -1].mean() == pytest.approx(400, abs=4 * 800**0.5 / 400**0.5)


@pytest.mark.slow
def test_the_readmes_example_in_copasi_at_its_own_settings(tmp_path):
    assert "".join(TRIMER.read_text().split()) in "".join((ROOT / "README.md").read_text().split())
    run("convert", TRIMER, "-o", tmp_path / "trimer.xml", "--for", "copasi")
    runs = 4000
    monomers = TOOLS["copasi"].runs((tmp_path / "trimer.xml").read_text(), UP_TO_TWO, runs)["M"][:, -1]
    exact = simulate(TRIMER, t_end=2, points=2, runs=200_000, seed=1)
    mean, deviation = exact.mean["M"][-1], exact.sd["M"][-1]
    assert (round(mean, 1), round(deviation, 1)) == (7.6, 2.6)
    assert monomers.mean() == pytest.approx(mean, abs=4 * deviation / runs**0.5)
    assert monomers.std() == pytest.approx(deviation, rel=4 / (2 * runs) ** 0.5)


def test_concentrations_are_not_declared_to_be_molecules():
    for model in ("r: A => B; A; A = 2.5; B = 0", (EXCHANGE / "dna.ant").read_text().replace("0.1", "1")):
        assert "item" not in convert(model, for_="copasi").sbml


@pytest.mark.parametrize("tool", TOOLS)
def test_a_model_of_molecules_gets_cheap_levels_at_the_usual_accuracy(tool):
    chosen, single = convert(TRIMER, for_=tool), convert(TRIMER, for_=tool, levels=1)
    (note,) = [each.message for each in chosen.diagnostics if each.code == "levels-chosen"]
    assert f"--levels {chosen.settings['levels']} and --epsilon {chosen.epsilon:g}" in note
    assert chosen.event_ratio < single.event_ratio / 20
    assert validate(TRIMER, chosen, t_end=5, method="cme").distance < 0.001


@pytest.mark.parametrize(
    "options", [{"for_": None}, {"for_": "nuskell"}, {"epsilon": 1e-4}, {"levels": 1}, {"products": "recycle"}]
)
def test_the_levels_are_not_chosen_over_the_users_head(options):
    result = convert(TRIMER, **{"for_": "copasi", **options})
    assert result.settings["levels"] == 1
    assert "levels-chosen" not in {each.code for each in result.diagnostics}


@pytest.mark.parametrize(
    ("tool", "law", "is_noted"),
    [("tellurium", "A^2", True), ("tellurium", "A*(A - 1)", False), ("copasi", "A^2", False)],
)
def test_a_note_says_where_the_tool_reads_the_original_otherwise(tool, law, is_noted):
    result = convert(f"r: 2 A + B => T; 0.01*{law}*B; A = 2; B = 3; T = 0", for_=tool)
    assert ("power-read-as-molecules" in {each.code for each in result.diagnostics}) == is_noted


def test_moles_in_a_small_volume_are_molecules_for_copasi_alone():
    model = """
    unit substance = 1e-9 mole; compartment c = 1e-15; species M in c = 0, T in c = 0
    make: => M; c*20; r: 3 M => T; c*5e-4*M^3; split: T => 3 M; c*0.5*T; decay: M => ; c*M
    """
    assert convert(model, for_="tellurium").settings["levels"] == 1
    result = convert(model, for_="copasi")
    assert result.settings["levels"] > 1
    runs = 1000
    monomers = TOOLS["copasi"].runs(result.sbml, UP_TO_TWO, runs)["M"][:, -1] * 6.02214076e14
    exact = simulate(model, t_end=2, points=2, runs=50_000, seed=1)
    assert monomers.mean() == pytest.approx(exact.mean["M"][-1], abs=4 * exact.sd["M"][-1] / runs**0.5)


def test_a_fixed_reactant_that_is_no_whole_number_keeps_its_power():
    result = convert("species $F = 0.5, M = 20, P = 0; r: M + 2 F => P; 2*M*F^2", for_="copasi")
    assert TOOLS["copasi"].ode(result.sbml, UP_TO_TWO)["M"][-1] == pytest.approx(20 / np.e, rel=1e-4)
    assert "fixed-repeat-as-power" in {each.code for each in result.diagnostics}


def test_a_model_of_concentrations_keeps_one_level():
    assert convert("r: 3 A => B; 0.1*A^3; A = 2.5; B = 0", for_="copasi").settings["levels"] == 1


@pytest.mark.parametrize(
    "option", [{"levels": 3}, {"minimize": "species"}, {"first_order_start": True}, {"split": 2}, {"max_rate": 10}]
)
def test_an_option_for_chains_warns_where_there_is_none(option):
    (name,) = option
    with pytest.warns(OptionWarning, match=f"{name.replace('_', '-')} was not applied"):
        convert("r: A => B; A; A = 2.5; B = 0", **option)


def test_a_reaction_between_fixed_species_is_not_listed():
    lines = export(convert(EXCHANGE / "nuskell_trivial.ant", for_="nuskell")).text.splitlines()
    assert [line for line in lines if line.startswith("->")] == []
    assert sum("->" in line for line in lines) == 3


@pytest.mark.parametrize(
    ("units", "comment"),
    [
        ("unit substance = 1e-9 mole; unit volume = 1e-3 litre", "Give Nuskell --concentration-units uM"),
        ("unit substance = 1e-15 mole; unit volume = litre", "units of 1e-15 M, which Nuskell does not know"),
        ("unit substance = mole; unit extent = mole; unit time_unit = 60 second", "Times are in min"),
    ],
)
def test_a_list_names_its_units(units, comment):
    assert comment in export(f"{units}; species A = 1.5; r: A => ; A").text


def test_a_list_names_the_units_that_antimony_gives_its_species():
    listed = export(convert(EXCHANGE / "dna.ant", for_="nuskell"))
    assert (listed.unit, listed.species["A"]) == ("uM", 0.1)
    assert listed.text.endswith("--concentration-units uM\n")


@needs_corpus
@pytest.mark.slow
@pytest.mark.parametrize("tool", TOOLS)
def test_a_sample_of_the_semantic_cases(tool):
    outcomes = {
        case.name: benchmark.judge_ode(case.sbml, tool, benchmark.semantic_reference(case))
        for case in semantic_cases.all_cases()[::12]
    }
    assert {name: each for name, each in outcomes.items() if each.outcome == Outcome.WRONG} == {}
    assert sum(each.outcome == Outcome.RIGHT for each in outcomes.values()) > len(outcomes) / 3


@pytest.mark.slow
@needs_corpus
@pytest.mark.parametrize("tool", TOOLS)
def test_a_sample_of_the_stochastic_cases(tool):
    data, settings, results = benchmark.stochastic_cases()["00031"]
    assert benchmark.judge_runs(data, tool, settings, results, runs=300).outcome == Outcome.RIGHT


@needs_corpus
def test_the_benchmark_sees_wrong_stochastic_runs():
    cases = benchmark.stochastic_cases()
    _, settings, results = cases["00001"]
    faster_deaths = sbml("substanceOnly species X = 100; birth: X => 2 X; 0.1*X; death: X => ; 0.12*X")
    assert benchmark.judge_runs(faster_deaths.encode(), "copasi", settings, results, 300).outcome == Outcome.WRONG


@pytest.mark.parametrize("other", ["r: A => B; 1.05*A; A = 2.5; B = 0", "r: A => C; A; A = 2.5; C = 0"])
def test_the_benchmark_sees_a_wrong_ode(other):
    reference = benchmark.reference_for(sbml("r: A => B; A; A = 2.5; B = 0").encode(), [2.0])
    assert benchmark.judge_ode(sbml(other).encode(), "copasi", reference).outcome == Outcome.WRONG
