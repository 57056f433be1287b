"""No solver outlasts the budget. Each test would hang, or take minutes, if one did."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from support import run, sbml

from sbml_bimol import convert, validate
from sbml_bimol.engines.ode.runner import Runner
from sbml_bimol.engines.solver_time import SolverTimeError, solver_budget
from sbml_bimol.errors import UnsupportedError

RUNAWAY = Path(__file__).parents[1] / "compare" / "cases" / "runaway.ant"
DECAY = "r: A => ; A; A = 1"
# Its event comes a million times in each unit of time, and events do not count as the solver's steps.
CHATTER = "r: 3 A => B; 0.1*A^3; A = 2.5; B = 0; s: => C; 1; C = 0; at C > 1e-6: C = 0"


def decayed(runner=None):
    runner = runner or Runner(sbml(DECAY))
    runner.reset()
    return runner.simulate(start=0, end=1, points=2)[-1, 1]


def test_an_original_that_blows_up_is_said_not_to_integrate():
    said = run("validate", RUNAWAY, "--elementary", "--t-end", 100, "--budget", 3, status=3).stdout
    assert b"the original does not integrate: the ODE solver stopped" in said


@pytest.mark.slow
def test_a_call_that_never_returns_is_cut_off_and_other_models_go_on():
    bystander, spinning = Runner(sbml(DECAY)), Runner(sbml(RUNAWAY.read_text()))
    spinning.configure(variable_step_size=True)
    with solver_budget(1):
        with pytest.raises(SolverTimeError):
            spinning.simulate(start=0, end=100)
        with pytest.raises(SolverTimeError):
            decayed(bystander)
    assert decayed(bystander) == pytest.approx(0.3679, rel=1e-3)


def test_a_crash_of_the_solver_is_a_refusal():
    runner = Runner(sbml(RUNAWAY.read_text()))
    runner.configure(variable_step_size=True)
    solvers = [each for each in psutil.Process().children() if "in_roadrunner" in " ".join(each.cmdline())]

    def kill_once_busy():
        while not (busy := [each for each in solvers if each.cpu_percent(0.1) > 10]):
            pass
        busy[0].kill()

    with ThreadPoolExecutor() as pool:
        pool.submit(kill_once_busy)
        with pytest.raises(UnsupportedError, match="crashed"):
            runner.simulate(start=0, end=100)


@pytest.mark.slow
def test_endless_events_cost_a_warning_and_a_verdict_but_not_the_day():
    result = validate(CHATTER, t_end=100, budget=1)
    assert (result.verdict, "time budget" in result.summary) == ("inconclusive", True)
    assert any("time budget" in warning for warning in result.conversion.warnings)
    assert any("time budget" in warning for warning in convert(CHATTER, budget=1).warnings)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_threads_and_forked_processes_get_solvers_of_their_own():
    text = sbml(DECAY)
    ours = Runner(text)
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: decayed(Runner(text)), range(4)))
    with multiprocessing.get_context("fork").Pool(1) as forked:
        results.append(forked.apply(decayed))
    assert [*results, decayed(ours)] == pytest.approx([0.3679] * 6, rel=1e-3)
