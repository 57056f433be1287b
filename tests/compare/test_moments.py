"""The comparison of means and deviations, with a wrong model for each way to pass."""

import time

import numpy as np
import pytest

from sbml_bimol import Verdict, convert, save_report, validate
from sbml_bimol.engines.ssa.moments import MomentTally
from sbml_bimol.engines.ssa.sampler import Sampler

BIRTHS = "species X = 0; r: => X; 40"


def by_moments(original, converted, **options):
    return validate(original, converted, **{"method": "moments", "t_end": 1, "seed": 1, **options})


def test_a_tally_in_parts_has_the_moments_and_errors_of_a_gaussian():
    samples = np.random.default_rng(0).normal(1e9, 3.0, size=(40_000, 1, 1))
    moments = MomentTally(np.ones(1)).add(samples[:10]).add(samples[10:]).moments()
    assert moments.values.ravel() == pytest.approx([samples.mean(), samples.std(ddof=1)], rel=1e-6)
    assert moments.spreads.ravel() == pytest.approx([3.0, 3.0 / np.sqrt(2)], rel=0.03)


def test_a_small_shift_passes_though_the_distributions_differ(tmp_path):
    shifted = BIRTHS.replace("40", "41")
    result = by_moments(BIRTHS, shifted)
    assert result.verdict == Verdict.PASS
    assert result.lower <= 0.025 <= result.upper
    assert "Only means and deviations were compared" in result.summary
    assert validate(BIRTHS, shifted, t_end=1).verdict == Verdict.FAIL
    save_report(result, tmp_path / "page.html")
    assert "<th>gap</th>" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("original", "wrong"),
    [
        pytest.param(BIRTHS, BIRTHS.replace("40", "43"), id="mean"),
        pytest.param(BIRTHS, "species X = 0; r: => X; 30; s: => 2 X; 5", id="deviation"),
        pytest.param(f"{BIRTHS}; s: X => ; 1e-4*X", f"{BIRTHS}; s: X => ; 2e-4*X", id="idle-reaction"),
    ],
)
def test_a_wrong_model_fails(original, wrong):
    assert by_moments(original, wrong).verdict == Verdict.FAIL


def test_a_few_runs_give_no_verdict():
    result = by_moments(BIRTHS, BIRTHS, runs=500, tolerance=0.5)
    assert result.verdict == Verdict.INCONCLUSIVE
    assert "raise --runs" in result.summary


def test_where_runs_are_dear_the_odes_decide_unless_a_few_runs_refute_them():
    busy = "species X = 0; r: => X; 30000; s: X => ; 20*X"
    bursts = "species X = 0; r: => 5 X; 6000; s: X => ; 20*X"
    options = {"t_end": 1, "seed": 1, "runs": 1, "cross_check": ["smoldyn"]}
    right, wrong = validate(busy, busy, **options), validate(busy, bursts, **options)
    assert right.method == "ode"
    assert right.distance < 1e-9
    assert (wrong.method, wrong.verdict) == ("moments", Verdict.FAIL)


def test_compiling_is_not_charged_to_the_search(monkeypatch):
    """The clock jumps by an hour while the first sampler is made, as if nothing had been compiled before."""
    model = "species S = 100, P = 0; r: S => P; 10*S/(30 + S)"
    expected = convert(model, for_="smoldyn", t_end=5)
    real_clock, real_init = time.monotonic, Sampler.__init__

    def slow_init(*arguments, **keywords):
        monkeypatch.setattr(time, "monotonic", lambda: real_clock() + 3600)
        real_init(*arguments, **keywords)

    monkeypatch.setattr(Sampler, "__init__", slow_init)
    assert expected.tuning.trials > 1
    assert convert(model, for_="smoldyn", t_end=5).smoldyn.text == expected.smoldyn.text
