"""The quick part of `benchmarks/semantic.py`, and evidence that it notices a wrong system."""

from collections import Counter
from dataclasses import replace

import pytest
import semantic
from semantic import Outcome, check_equations, check_lanes, check_ssa, verdict_of
from semantic_cases import Case, all_cases
from support import needs_corpus, sbml

from sbml_bimol.engines.system import build_system
from sbml_bimol.network.expression import Number, call

CHECKS = pytest.mark.parametrize("check", [check_equations, check_ssa, check_lanes], ids=["equations", "ssa", "lanes"])
REFILLED = "species A = 1, B = 0; r: A => B; 0.3*A; e: at 2 after time > 3: A = 1"
DECAY = "species A = 1; r: A => ; A"


def case_of(text, **published):
    return Case(name="own", sbml=sbml(text).encode(), **published)


def assert_none_wrong(check, cases):
    verdicts = {case.name: verdict_of(check, case) for case in cases}
    assert {name: verdict.detail for name, verdict in verdicts.items() if verdict.outcome is Outcome.WRONG} == {}
    assert Counter(verdict.outcome for verdict in verdicts.values())[Outcome.RIGHT] > len(cases) / 2


@needs_corpus
def test_a_spread_of_the_cases():
    cases = all_cases()[::60]
    assert_none_wrong(check_equations, cases)
    assert_none_wrong(check_ssa, cases)


@needs_corpus
@pytest.mark.slow
def test_many_of_the_cases():
    cases = all_cases()[1::12]
    assert_none_wrong(check_equations, cases)
    assert_none_wrong(check_ssa, cases)
    assert_none_wrong(check_lanes, cases[::10])


def faster(system):
    return replace(system, jumps=[replace(j, rate=call("times", j.rate, Number(1.05))) for j in system.jumps])


def without_delays(system):
    return replace(system, events=[replace(event, delay=None) for event in system.events])


def crashing(system):
    raise KeyError("A")


@CHECKS
@pytest.mark.parametrize("spoil", [faster, without_delays, crashing])
def test_a_wrong_system_is_counted_as_wrong(check, spoil, monkeypatch):
    case = case_of(REFILLED)
    assert verdict_of(check, case).outcome is Outcome.RIGHT
    monkeypatch.setattr(semantic, "build_system", lambda *args, **keywords: spoil(build_system(*args, **keywords)))
    assert verdict_of(check, case).outcome is Outcome.WRONG
    assert not semantic.report("spoilt", check, [case])


def test_a_trigger_on_a_count_does_not_excuse_a_wrong_event(monkeypatch):
    case = case_of("species A = 1; r: A => ; 0.1*A; e: at 2 after A < 0.5: A = 1")
    assert verdict_of(check_ssa, case).outcome is Outcome.RIGHT
    monkeypatch.setattr(semantic, "USUAL_FIRINGS", 1e4)
    monkeypatch.setattr(
        semantic, "build_system", lambda *args, **keywords: without_delays(build_system(*args, **keywords))
    )
    assert verdict_of(check_ssa, case).outcome is Outcome.WRONG


@pytest.mark.parametrize("check", [check_equations, check_ssa])
@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("x = 1; r: => S; delay(S, 1); S = 1", Outcome.REFUSED),
        ("x = 0; at time > 1, priority = 1: x = 1; at time > 1, priority = 1: x = 2", Outcome.RANDOM),
        ("x = 0; at time > 1, priority = 2: x = 1; at time > 1, priority = 1: x = 2", Outcome.RIGHT),
        ("x := delay(time, 1)", Outcome.NOT_COMPARED),
    ],
)
def test_the_other_outcomes(check, text, outcome):
    assert verdict_of(check, case_of(text)).outcome is outcome


@pytest.mark.parametrize(("published", "outcome"), [(0.36788, Outcome.RIGHT), (0.37, Outcome.DISPUTED)])
def test_published_results_come_before_libroadrunner(published, outcome):
    settings = b"start: 0\nduration: 1\nsteps: 1\nvariables: A\nabsolute: 1e-7\nrelative: 1e-4\nconcentration: A"
    case = case_of(DECAY, settings=settings, results=f"time,A\n0,1\n1,{published}".encode())
    assert verdict_of(check_equations, case).outcome is outcome
