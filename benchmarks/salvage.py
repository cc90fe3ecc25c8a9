"""A finished exchange whose weights are lost: what further evaluations it takes, and whether the error bars hold.

Each of the five costly models spends 4,000 evaluations. They are put in a store with no rounds, under another seed, so
that no draw can be repeated: the worst that can happen to an earlier release's run on another processor.
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import solvcap
from benchmarks.common import in_parallel, show
from benchmarks.costly_models import EVALUATIONS, column, stored_reference
from solvcap.analysis.estimate import read_correlation
from solvcap.analysis.own_model import run as own_model
from solvcap.analysis.own_model.connection import Connection
from solvcap.distributions.frozen import Frozen
from solvcap.external.answers import Answer, Batch
from solvcap.external.factors import Factors
from tests.external.handoff import exchanged
from tests.reference.costly_models import MODELS
from tests.support import ES, VAR

OTHER_SEED = 1000


def salvaged(name, seed):
    """The unbroken run's result, the result without its weights, and the further evaluations."""
    loss, marginals, correlation = MODELS[name](0)
    names, paid = [f"f{k}" for k in range(len(marginals))], []

    def logged(values):
        paid.append(values)
        return loss(values)

    unbroken = solvcap.estimate(logged, marginals, [VAR, ES], correlation, seed=OTHER_SEED + seed).to_dict()
    # A portfolio file cannot hold scipy's distributions, so they are put in the place of its own.
    factors = Factors(dict(zip(names, map(Frozen, marginals), strict=True)), read_correlation(correlation, names))
    own_model._factors = lambda *_: factors
    with tempfile.TemporaryDirectory() as folder:
        path, normal = Path(folder, "p.yaml"), {"distribution": "normal", "mean": 0, "sd": 1}
        model = {"exchange": "handoff", "factors": dict.fromkeys(names, normal)}
        path.write_text(repr({"own_funds": 1e9, "model": model, "measures": [VAR, ES], "simulation": {"seed": seed}}))
        values = np.vstack(paid)
        answer = Answer(("loss",), loss(values)[:, None])
        Connection(solvcap.load(path), seed).store.save(Batch(1 + np.arange(len(values)), names, values), answer)
        result, rounds = exchanged(path, lambda table: table.assign(loss=loss(table[names].to_numpy()))[["loss"]])
    return unbroken, result, sum(rounds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    flags = parser.parse_args()
    rows = []
    for name in MODELS:
        seeds = range(flags.first_seed, flags.first_seed + flags.seeds)
        unbroken, results, further = zip(*in_parallel(partial(salvaged, name), seeds, flags.workers), strict=True)
        truth = stored_reference(name)
        errors = [
            np.sqrt(np.mean((column(runs, "value") / truth.values - 1) ** 2, axis=0)) for runs in (unbroken, results)
        ]
        ends = np.array([[figure["interval"] for figure in result["measures"]] for result in results])
        # The reference has an error of its own, which widens each side in quadrature.
        sides = np.hypot(ends - column(results, "value")[..., None], 1.96 * truth.errors[:, None])
        misses = truth.values - column(results, "value")
        covered = np.mean((-sides[..., 0] <= misses) & (misses <= sides[..., 1]))
        warned = np.mean([len(result["warnings"]) > 1 for result in results])
        shown = (" / ".join(f"{error:.2%}" for error in pair) for pair in (*errors, truth.crude / truth.values))
        rows.append([name, max(further), *shown, f"{covered:.0%}", f"{warned:.0%}"])
        print(*rows[-1], file=sys.stderr, flush=True)
    show(
        "RMSE of VaR / ES",
        ["model", "further", "unbroken", "salvaged", f"crude at {EVALUATIONS}", "covered", "other warnings"],
        rows,
    )


if __name__ == "__main__":
    main()
