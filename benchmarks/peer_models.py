"""One peer on one case, in the peers' own environment: python peer_models.py PEER CASE SEED.

Prints VaR 99.5%, ES 99% and the seconds that they took after the imports. It does not import solvcap.
"""

import json
import sys
import time

import numpy as np

SIGMA = float(np.sqrt(np.log(1 + 2.5**2)))
MEDIAN = 1.2 / float(np.sqrt(1 + 2.5**2))
SIMULATIONS = 1_000_000


def from_masses(losses, masses):
    above = np.cumsum(masses[::-1])
    return losses[::-1][np.searchsorted(above, 0.005)], np.diff(np.minimum(above / 0.01, 1), prepend=0) @ losses[::-1]


def with_aggregate():
    from aggregate import build

    def solve(case, seed):
        programs = {
            "claims": "agg A 5 claims sev 10 * expon poisson",
            "liability": f"agg A 60 claims 50 xs 0 sev lognorm 1.2 cv 2.5 mixed gamma {60**-0.5}",
        }
        model = build(programs[case], log2=16, bs=1 / 64)
        return model.q(0.995), model.tvar(0.99)

    return solve


def with_gemact():
    from gemact import lossmodel

    def solve(case, seed):
        if case == "claims":
            parts = lossmodel.Severity("exponential", {"theta": 0.1}), lossmodel.Frequency("poisson", {"mu": 5})
        else:
            severity = lossmodel.Severity("lognormal", {"scale": MEDIAN, "shape": SIGMA})
            parts = severity, lossmodel.Frequency("nbinom", {"n": 60, "p": 0.5})
        policy = lossmodel.PolicyStructure(lossmodel.Layer(cover=50 if case == "liability" else float("inf")))
        grid = {
            "n_aggr_dist_nodes": 2**16,
            "sev_discr_step": 1 / 64,
            "n_sev_discr_nodes": 3201 if case == "liability" else 2**15,
        }
        distribution = lossmodel.LossModel(*parts, policy, aggr_loss_dist_method="fft", **grid).dist[0]
        return from_masses(distribution.nodes, np.diff(distribution.cumprobs, prepend=0))

    return solve


def with_pal():
    import pal_multiline
    from pal import distributions, set_default_n_sims, set_random_seed
    from pal.frequency_severity import FrequencySeverityModel

    def solve(case, seed):
        set_default_n_sims(SIMULATIONS)
        set_random_seed(seed)
        if case == "multi-line":
            return from_masses(np.sort(pal_multiline.loss()), np.full(SIMULATIONS, 1 / SIMULATIONS))
        if case == "liability":
            parts = distributions.NegBinomial(60, 0.5), distributions.LogNormal(np.log(MEDIAN), SIGMA)
            total = np.minimum(FrequencySeverityModel(*parts).generate(), 50).aggregate()
        else:
            total = (
                FrequencySeverityModel(distributions.Poisson(5), distributions.Exponential(10)).generate().aggregate()
            )
        if case == "insurer":
            growth = distributions.LogNormal(0, 0.2).generate() + 0.1 * distributions.Beta(2, 2).generate()
            total = total - 51.5 + 526.25 * (1.05 - growth)
        return from_masses(np.sort(total.values), np.full(SIMULATIONS, 1 / SIMULATIONS))

    return solve


if __name__ == "__main__":
    solve = {"aggregate": with_aggregate, "GEMAct": with_gemact, "PAL": with_pal}[sys.argv[1]]()
    start = time.perf_counter()
    figures = solve(sys.argv[2], int(sys.argv[3]))
    print(json.dumps([*map(float, figures), time.perf_counter() - start]))
