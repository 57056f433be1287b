import math
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import peers
import pytest
from scipy import stats
from support import RECEPTOR, ROOT, SCHLOGL, command, edited, run, sbml

from sbml_bimol import InputError, convert, simulate
from sbml_bimol.engines.likelihood_ratio import weighted_by
from sbml_bimol.engines.ssa.compiled import jit
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.ssa.tables import LOG_WEIGHT
from sbml_bimol.engines.system import build_system
from sbml_bimol.sbml.read.document import open_model

KERNELS = pytest.mark.parametrize("kernel", ["lanes", "graph"])


def samples(text, species, times, kernel, runs=20_000, literal=False):
    sampler = Sampler(build_system(open_model(sbml(text)), literal=literal), species, 2, kernel)
    return np.concatenate([chunk.samples for chunk in sampler.sample(np.array(times, float), range(runs), seed=7)])


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4 * values.std() / math.sqrt(len(values)) + 1e-12


@KERNELS
def test_immigration_and_death_is_poisson(kernel):
    found = samples("a: => X; 10; b: X => ; 0.5*X; X = 0", ["X"], [3], kernel, 100_000).ravel()
    law = stats.poisson(20 * (1 - math.exp(-1.5)))
    observed = np.bincount(np.clip(found, 5, 28).astype(int))[5:]
    expected = np.diff([0, *law.cdf(np.arange(5, 28)), 1]) * len(found)
    assert stats.chisquare(observed, expected).pvalue > 1e-3


@KERNELS
@pytest.mark.parametrize(
    ("law", "literal", "propensity"),
    [("X^3", False, 60), ("X*(X - 1)*(X - 2)", False, 60), ("X^3", True, 125), ("X*(X - 1)*(X - 2)", True, 60)],
)
def test_the_falling_factorial_is_applied_once(kernel, law, literal, propensity):
    assert_mean(samples(f"r: 3 X => 3 X + P; {law}; X = 5; P = 0", ["P"], [1], kernel, 4000, literal), propensity)


@KERNELS
@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("function f(s) 6*s/(1 + s) end; r: => P; f(S); species $S = 2", 8),
        ("r: => P; v; v := 2*exp(ln(S))^1.5; species S = 4", 32),
        ("r: => P; piecewise(10, time < 0.5, 2)", 8),
        ("r: => P; piecewise(10, (2*time - 1 >= 0) && (time <= 1), 0)", 5),
        ("r: => P; k; k = 1; at time >= 1: k = 9", 10),
        ("r: => P; k; k = 0; at 0.5 after time >= 1: k = 8", 4),
        ("r: => P; k; k = 1000; at P >= 7: k = 0", 7),
        ("r: => P; k; k = 0; next = 0.25; at time >= next: P = P + 1, next = next + 0.5", 4),
        ("r: => P; k; k = 0; at time >= 1, priority = 1: P = 2; at time >= 1, priority = 2: P = 5", 2),
        ("r: => P; k; k = 0; at 1 after (time >= 0.2 && time < 0.4), persistent = false: P = 9", 0),
        ("r: => P; k; k = 0; at time >= 0, t0 = false: P = 3", 3),
        ("compartment V = 4; species A in V = 2, P in V; r: 2 A => 2 A + P; V*A^2", 2 * 56 / 4),
        ("compartment V = 1; species A in V = 6, P in V; r: A => A + P; A; at time >= 1: V = 3", 8),
        ("r: -> P; 30 - 20*P", 1.5),
    ],
)
def test_laws_and_events(kernel, text, mean):
    assert_mean(samples(f"{text}\nP = 0", ["P"], [2], kernel, 8000), mean)


@pytest.mark.parametrize(
    "law",
    [
        "3*(1 + sin(7*time))",
        "2 + 2*cos(3*time)^3",
        "exp(2*time)",
        "900*exp(-((time - 1.3)/0.003)^2)",
        "piecewise(9, sin(20*time) > 0.5, 0)",
        "floor(3*time)",
        "rem(5*time, 2)",
        "4*time^2/(0.01 + time^2)",
        "abs(time - 1) + cosh(time - 1) + tanh(time) + sqrt(time) + ln(1 + time)",
        "max(0, 5 - 4*time)",
        "1/(2.01 - time)",
        "tan(0.7*time) + arccos(time/2)",
    ],
)
def test_a_rate_that_follows_time_gives_a_poisson_count(law):
    runner = peers.load(sbml(f"r: => P; {law}; P = 0"))
    runner.integrator.maximum_time_step = 1e-4
    mean = runner.simulate(0, 2, 2001, ["P"])[-1, 0]
    found = samples(f"r: => P; {law}; P = 0", ["P"], [2], None, 8000)
    assert_mean(found, mean)
    assert found.var() == pytest.approx(mean, rel=0.08)


def test_a_timed_rate_follows_the_state_and_a_clock():
    found = samples("r: X => ; clock*X; clock' = 0.5; clock = 0; X = 30", ["X"], [2], None)
    assert_mean(found, 30 / math.e)
    assert_mean(samples("r: => X; piecewise(50, time > X, 0); X = 0", ["X"], [3.9], None, 200), 4)


@pytest.mark.parametrize(
    "law",
    [
        "(3*A - B)/(1 + A + B)",
        "-(B - 3*A)/(1 + A + B)",
        "3*A/(1 + A + B) + -1*B/(1 + A + B)",
        "(9 - A - B)*(3*A - B)/(1 + A + B)",
        "v/2; v := (3*A - B)/(1 + A + B)",
        "(2*A - B)/(1 + A + B) + A/(1 + A + B)",
        "piecewise(3*A - B, A < 5, 0)",
        "sinh(3*A - B)*3/sinh(3)*A + sinh(3*A - B)/sinh(1)*B",
    ],
)
def test_any_reversible_law_runs_both_ways(law):
    assert_mean(samples(f"r: A -> B; {law}; A = 1; B = 0", ["B"], [20], None, 4000), 0.75)


FUNCTIONS = (
    "sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arctanh sec csc cot sech csch coth arccot arcsech arccsch"
)
FORMULAS = [f"{name}(X/10)" for name in FUNCTIONS.split()] + [
    *("arccosh(X)", "arcsec(X)", "arccsc(X)", "arccoth(X)", "log10(X)", "root(3, X)", "factorial(X)", "abs(1 - X)"),
    *("ceil(X/2)", "floor(X/2)", "rem(X, 2)", "quotient(X, 2)", "min(X, 2)", "max(X, 7)", "X*pi*exponentiale"),
    *("piecewise(1, xor(X > 1, X > 2), 2)", "piecewise(1, X != 3 || X < 1, 2, X == 3, 4)"),
]


def test_every_function_agrees_with_roadrunner():
    names = [f"v{index}" for index in range(len(FORMULAS))]
    text = "r: X => ; 0*X; X = 3\n" + "\n".join(f"species {n} := {f}" for n, f in zip(names, FORMULAS, strict=True))
    runner = peers.load(sbml(text))
    expected = [runner[name] for name in names]
    assert samples(text, names, [0], "graph", 1).ravel() == pytest.approx(expected)
    assert [open_model(sbml(text)).values(name) for name in names] == pytest.approx(expected)


@KERNELS
def test_counts_never_go_negative(kernel):
    assert set(samples("r: 2 X => ; 50; X = 5", ["X"], [10], kernel, 100).ravel()) == {1}


@KERNELS
def test_a_negative_propensity_is_refused_by_name(kernel):
    with pytest.raises(InputError, match="reaction odd is negative"):
        samples("odd: => X; 2.5 - X; X = 0", ["X"], [100], kernel, 10)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("r: => X; k; k' = k; k = 1", "k has a rate rule"),
        ("r: => X; sin(5*time)", "reaction r is negative"),
        ("r: => X; 1; at sin(time) > 0.5: X = 0", "changes continuously"),
        ("r: => X; delay(X, 1)", "delay"),
        ("r: => 0.5 X; 1", "fractional stoichiometry"),
        ("r: => X; ", "no rate law"),
        ("r: => X; unset", "unset has no value"),
        ("r: => X; 1; at time > 1: X = 0.5", "not a whole number"),
        ("r: => X; 1; var y; 0 = y - X", "algebraic"),
    ],
)
def test_what_cannot_be_exact_is_refused_by_name(text, name):
    with pytest.raises(InputError, match=name):
        simulate(sbml(f"{text}\nX = 0"), t_end=2, runs=4)


def test_a_fast_reaction_is_refused():
    with pytest.raises(InputError, match="fast"):
        simulate(edited(sbml("r: => X; 1; X = 0", (2, 4)), lambda model: model.getReaction(0).setFast(True)))


@pytest.mark.parametrize("law", ["X*(4 - X)/X_0; X_0 = 1", "X*Room; species Room; Room := 4 - X"])
def test_under_a_given_size_a_law_that_turns_negative_runs_backwards(law):
    text = f"X = 10; r: X => 2 X; {law}"
    result = simulate(text, molecules=1000, t_end=0.2, points=2, runs=200, seed=1)
    assert result.mean["X"][-1] == pytest.approx(400 / (1 - 0.6 * np.exp(-0.8)), rel=0.01)
    assert any("the law of r turns negative" in note for note in result.notes)
    with pytest.raises(InputError, match="no propensity"):
        simulate(text, t_end=0.2)


def test_moles_need_a_size_and_a_trace_is_rounded_with_a_note():
    model = sbml("r: A => B; 0*A; A = 0.3; B = 0.0001")
    with pytest.raises(InputError, match="--molecules"):
        simulate(model)
    assert "B starts at 0.1 molecules, rounded to 0." in simulate(model, molecules=300, runs=2).notes
    assert simulate(model, molecules=3000, runs=2).mean["B"][0] == 1


def test_an_unset_amount_is_zero_and_a_mere_trace_is_dropped_with_a_note():
    assert simulate(sbml("r: A => B; A; A = 5"), t_end=50, runs=4).mean["B"][-1] == 5
    result = simulate(sbml("r: A => B; A; A = 0.5; B = 1e-18"), molecules=5, runs=4)
    assert "B starts at 1e-17 molecules, rounded to 0." in result.notes


def test_a_volume_gives_the_ode_in_the_mean():
    result = simulate(RECEPTOR, volume=1.002e-10, t_end=5, points=2, runs=16, seed=1)
    expected = peers.trajectory(RECEPTOR.read_text(), ["Kp"], 5)[-1, 0] * 6.02214e14 / 10
    assert result.mean["Kp"][-1] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(("reactions", "kernel"), [(13, "lanes"), (100, "lanes"), (1100, "graph")])
def test_a_large_network_in_the_kernel_that_suits_it(reactions, kernel):
    text = "\n".join(f"r{i}: X{i} => X{i + 1}; X{i}; X{i + 1} = 0" for i in range(reactions)) + "\nX0 = 50"
    assert Sampler(build_system(open_model(sbml(text))), [], 1).kernel == kernel
    result = simulate(sbml(text), t_end=3, points=2, runs=2000, seed=1, species=["X2"])
    assert result.mean["X2"][-1] == pytest.approx(50 * stats.poisson(3).pmf(2), abs=0.3)


@pytest.mark.parametrize("length", [2, 30])
def test_a_run_and_its_weight_are_the_same_in_a_lane_of_their_own(length, monkeypatch):
    chain = "\n".join(f"r{i}: X{i} => X{i + 1}; X{i}; X{i + 1} = 0" for i in range(length))
    text = f"{chain}\ns: => X0; {{}}/(1 + X1^1.5/90); X0 = 0; at X{length} > 40: X{length} = 0"
    original, other = (build_system(open_model(sbml(text.format(rate)))) for rate in (50, 51))
    system, times = weighted_by(original, other, []), np.array([10.0, 100.0])
    (together,) = Sampler(system, [*system.variables, LOG_WEIGHT], 1).sample(times, range(32), seed=1)
    monkeypatch.setattr("sbml_bimol.engines.ssa.sampler._SECONDS_TO_COMPILE", 0.0)
    sampler = Sampler(system, [*system.variables, LOG_WEIGHT], 1)
    (alone,) = sampler.sample(times, range(5, 7), seed=1)
    assert sampler._single_lane_address
    assert alone.samples[:, :, -1].all()
    assert np.array_equal(alone.samples, together.samples[5:7])


@pytest.mark.slow
def test_a_seed_gives_the_same_file_for_any_jobs(tmp_path):
    arguments = ("simulate", SCHLOGL, "--t-end", 0.2, "--points", 5, "--runs", 301)
    files = {run(*arguments, "--seed", 3, "--jobs", jobs, "-o", "-").stdout for jobs in (1, 2, 5)}
    (content,) = files
    assert content.splitlines()[:2] == [b"time,X-mean,X-sd", b"0.0,100.0,0.0"]
    assert len(content.splitlines()) == 6
    assert run(*arguments, "--seed", 4, "-o", "-").stdout != content


@pytest.mark.slow
def test_processes_share_a_cold_cache_and_survive_a_damaged_one(tmp_path):
    environment = {**os.environ, "SBML_BIMOL_CACHE": str(tmp_path)}
    arguments = ("simulate", SCHLOGL, "--t-end", 0.1, "--runs", 40, "--seed", 1, "-o", "-")
    racers = [subprocess.Popen(command(*arguments), env=environment, stdout=subprocess.PIPE) for _ in range(3)]
    (content,) = {racer.communicate()[0] for racer in racers}
    assert [racer.returncode for racer in racers] == [0, 0, 0]
    (stored,) = tmp_path.rglob("*.nbc")
    written = stored.stat().st_mtime_ns
    run(*arguments, env=environment)
    assert stored.stat().st_mtime_ns == written
    stored.write_bytes(b"damaged")
    assert run(*arguments, env=environment).stdout == content


def test_compiled_code_imports_only_from_files_that_its_cache_watches():
    watched = tuple(path.as_posix().removesuffix(".py").removesuffix("/__init__") for path in jit.WATCHED_FILES)
    for path in (ROOT / "sbml_bimol" / "engines" / "ssa" / "compiled").glob("*.py"):
        if path.name != "jit.py":
            for module in re.findall(r"(?:from|import) (sbml_bimol[\w.]*)", path.read_text(encoding="utf-8")):
                assert any(name.endswith(module.replace(".", "/")) for name in watched), (path.name, module)


@pytest.mark.slow
def test_cached_code_does_not_survive_a_change_in_another_file(tmp_path):
    package = shutil.copytree(
        ROOT / "sbml_bimol", tmp_path / "sbml_bimol", ignore=shutil.ignore_patterns("__pycache__")
    )
    script = (
        "from sbml_bimol.engines.ssa.compiled.stack_machine import apply_binary as f\n"
        "from sbml_bimol.engines.ssa.tables import OPCODES\n"
        "print(f(OPCODES['plus'], 2.0, 5.0), len(f.stats.cache_hits))"
    )

    def result_and_cache_hits():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()

    assert result_and_cache_hits() == ["7.0", "0"]
    assert result_and_cache_hits() == ["7.0", "1"]
    with (package / "engines" / "ssa" / "compiled" / "opcodes.py").open("a") as file:
        file.write("PLUS, TIMES = TIMES, PLUS\n")
    assert result_and_cache_hits() == ["10.0", "0"]


def test_no_event_is_stored():
    simulate(SCHLOGL, t_end=0.01, runs=64)
    tracemalloc.start()
    events = simulate(SCHLOGL, t_end=20, runs=64, seed=1, points=2).events
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < events  # Less than a byte each.


@pytest.mark.slow
def test_ctrl_c_stops_a_run_that_would_take_years(tmp_path):
    simulate(SCHLOGL, t_end=0.01, runs=2)
    convert(SCHLOGL, tmp_path / "stiff.xml")
    process = subprocess.Popen(
        command("simulate", tmp_path / "stiff.xml", "--t-end", 1e9, "-o", tmp_path / "out.csv"),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    time.sleep(5)
    process.send_signal(signal.SIGINT)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    # If the signal arrives during an import, Python ends by raising it again, which a shell also reports as 130.
    assert process.returncode in (130, -signal.SIGINT)
    assert not (tmp_path / "out.csv").exists()
