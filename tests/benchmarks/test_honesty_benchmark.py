"""The honesty benchmark's truths are right, and its verdict notices a dishonest error bar."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from benchmarks.honesty import __main__ as runner
from benchmarks.honesty import scoring
from benchmarks.honesty.boxes import DRAWN
from benchmarks.honesty.case import Case
from benchmarks.honesty.families import FAMILIES
from benchmarks.honesty.lattice import Factor, Lattice, Tail


def test_the_lattice_gives_a_correlated_normal_sum():
    factors = [Factor(stats.norm(), 0.6, lambda x: 4 * x) for _ in range(4)]
    lattice = Lattice(coarseness=3)
    tail = Tail(*lattice.atoms(lattice.averaged(lambda given: given.total(factors), factors)))
    sd, score = 4 * np.sqrt(4 + 12 * 0.36), stats.norm.isf(0.01)
    assert tail.quantile(0.01) == pytest.approx(sd * score, rel=3e-5)
    assert tail.shortfall(0.01) == pytest.approx(sd * stats.norm.pdf(score) / 0.01, rel=3e-5)


def test_the_lattice_keeps_a_pareto_tail_beyond_its_end():
    peril, lattice = stats.pareto(2.1, scale=5), Lattice()
    law = lattice.total([Factor(peril, 0.0, np.asarray), Factor(stats.norm(0, 5), 0.0, np.asarray)])
    body = np.linspace(-35, 35, 1401)

    def survival(loss):
        return np.trapezoid(stats.norm.pdf(body, 0, 5) * peril.sf(loss - body), body)

    quantile = optimize.brentq(lambda loss: survival(loss) - 0.01, 0, 500)
    exact = quantile + integrate.quad(survival, quantile, np.inf)[0] / 0.01
    assert Tail(*lattice.atoms(law), law.excess).shortfall(0.01) == pytest.approx(exact, rel=1e-5)


def test_each_half_has_every_family():
    for half in (0, 1):
        assert [drawn.family for drawn in DRAWN if drawn.number % 2 == half] == list(np.repeat(list(FAMILIES), 3))


def verdict(monkeypatch, capsys, stated_error=1.0, gain=100.0, warnings=(), outliers=0):
    """The benchmark on a made-up estimator whose errors are standard normal, where crude's are 10."""
    seeds = 400

    def run(seed, method):
        value = 50 if seed < outliers else stats.norm.ppf((seed + 0.5) / seeds)
        interval = [value - 1.96 * stated_error, value + 1.96 * stated_error]
        figure = {"value": value, "standard_error": stated_error, "interval": interval, "gain": gain}
        return {"measures": [figure], "warnings": list(warnings)}

    case = Case("made up", 0, run, lambda: {(0, None): (0.0, 0.0)}, lambda: {0: 10.0})
    monkeypatch.setattr(runner, "CASES", {"boxes": [], "sheets": [case]})
    return runner.main(["--half", "tuning", "--seeds", str(seeds), "--workers", "1"]), capsys.readouterr().out


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"stated_error": 0.7}, "under 88%"),
        ({"stated_error": 1.5}, "not 93% to 97%"),
        ({"gain": 150.0}, "1.50 times the measured one"),
        ({"outliers": 3}, "0.75% of runs"),
        ({"outliers": 3, "warnings": ["The solvency ratio is implausible."]}, "0.75% of runs"),
    ],
)
def test_a_dishonest_estimator_fails(monkeypatch, capsys, fault, complaint):
    status, output = verdict(monkeypatch, capsys, **fault)
    assert status == 1
    assert complaint in output


def test_an_honest_estimator_passes_and_a_warning_excuses_a_far_run(monkeypatch, capsys):
    assert verdict(monkeypatch, capsys)[0] == 0
    assert "of runs are over" not in verdict(monkeypatch, capsys, outliers=3, warnings=["Raise --evaluations."])[1]


def test_coverage_allows_for_the_error_of_the_truth():
    figure = {"value": 10.0, "interval": [9.0, 13.0]}
    assert not scoring.covers(figure, 14.9, 0.0)
    assert scoring.covers(figure, 14.9, 4 / 1.96)
    assert not scoring.covers(figure, 5.1, 4 / 1.96)
