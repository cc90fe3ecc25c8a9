"""A large insurer with every risk: time and memory, growth with its files, and coverage where a reinsurer fails."""

import json
import statistics
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import solvcap
from benchmarks.common import IMPORT, accuracy, peak_megabytes, replicate, seconds_of, seeds_argument, show
from solvcap.solvency_ii.segments import NON_LIFE
from tests.balance_sheet.test_risks_alone import catastrophe_and_default
from tests.support import poisson

ROUNDS = 3
# A rating with its chance of default, and the yearly rate of the catastrophe.
FAILURES = (("BB", 0.012, 0.1), ("BBB", 0.0024, 0.05), ("A", 0.0005, 0.02), ("AA", 0.0001, 0.004))


def write_holdings(path, count, rng):
    ratings, sectors = ("AAA", "AA", "A-", "BBB", "BB+", "NR"), ("Government", "Covered", "Industrials")
    rows = [
        f"Issuer {k % 300},{rng.uniform(1, 9):.2f},{rng.integers(1, 20)},{rng.uniform(0, 0.05):.4f},"
        f"{rng.uniform(0.002, 0.02):.4f},{ratings[k % 6]},{sectors[k % 3]},{('EUR', 'EUR', 'USD', 'GBP')[k % 4]}"
        for k in range(count)
    ]
    path.write_text("\n".join(["issuer,market value EUR,maturity,coupon,spread,rating,sector,currency", *rows]))


def write_events(path, count, size, rng):
    """One event a year in all, whose losses have a Pareto tail. Every table has the same events."""
    losses = size * ((np.arange(count) + 0.5) / count) ** -0.6 * rng.uniform(0.5, 1.5, count)
    rows = [
        f"E{k},{1 / count},{loss:.4f},{loss / 4:.4f},{loss / 3:.4f},{20 * loss:.2f}" for k, loss in enumerate(losses)
    ]
    path.write_text("\n".join(["event id,rate,loss,independent sd,correlated sd,exposure", *rows]))


def line(k, segment, folder, events, rng, premium):
    entry = {
        "name": segment,
        "segment": segment,
        "premium": 100,
        "expenses": "25%",
        "attritional": {"distribution": "lognormal", "mean": "58%", "cv": rng.uniform(0.06, 0.15)},
        "frequency": poisson(rng.uniform(1, 4)),
        "severity": {"distribution": "pareto", "alpha": rng.uniform(1.5, 2.5), "minimum": 1, "cap": 100},
        "severity_uncertainty": 0.1,
        "reserve": {"value": 120, "recoverable": 20, "cv": 0.1, "payout": [0.4, 0.3, 0.2, 0.1]},
        "premium_provision": 15,
        "reinsurance": [{"type": "xl", "retention": 5, "limit": 45, "reinstatements": [1], "premium": premium}],
    }
    if k % 4 == 0:
        entry["reinsurance"][0]["basis"] = "net"
        entry["reinsurance"].append({"type": "quota_share", "share": 0.3, "commission": 0.25})
    if k % 4 == 3:
        write_events(folder / f"{segment}.csv", events, 1.0, rng)
        entry |= {"events": f"{segment}.csv", "currency": "USD"}
    return entry


def write_insurer(folder, holdings, events, is_priced):
    """12 lines and 15 assets, with every risk. A priced one has 14 premiums to work out, and no profit credit."""
    rng = np.random.default_rng(0)
    write_holdings(folder / "bonds.csv", holdings, rng)
    assets = [{"name": "Holdings", "type": "bond", "value": 900, "holdings": "bonds.csv"}]
    for k in range(5):
        stock = {
            "name": f"Stock {k}",
            "type": "property" if k > 2 else "stock",
            "value": 40,
            "drift": 0.05,
            "volatility": 0.18,
        }
        bond = {
            "name": f"Bond {k}",
            "type": "bond",
            "value": 200,
            "maturity": 2 + 2 * k,
            "coupon": 0.03,
            "spread": 0.01,
        }
        assets += [stock | ({"currency": "USD"} if k == 1 else {}), bond | {"rating": "A"}]
    kinds = ("cash", "cash", "receivable", "other")
    assets += [{"name": f"{kind} {k}", "type": kind, "value": 80} for k, kind in enumerate(kinds)]
    price, loading = ({"measure": {"type": "wang", "shift": 0.25}}, {"loading": 0.3}) if is_priced else (8, 4)
    portfolio = {
        "currency": "EUR m",
        "market": {
            "curve": 0.025,
            "rate_volatility": 0.007,
            "spread_volatility": 0.005,
            "inflation_volatility": 0.01,
            "currencies": {"USD": {"volatility": 0.09}, "GBP": {"volatility": 0.07}},
        },
        "assets": assets,
        "lines": [line(k, segment, folder, events, rng, loading) for k, segment in enumerate(NON_LIFE)],
        "reinsurance": [
            {"type": "xl", "retention": 12, "limit": 100, "reinstatements": [1], "premium": price},
            {"type": "stop_loss", "retention": 850, "limit": 100, "premium": loading},
        ],
        "reinsurers": [{"name": rating, "rating": rating, "share": 0.25} for rating in ("AA", "A+", "A-", "BBB")],
        "operational": {"frequency": poisson(1), "severity": {"distribution": "lognormal", "mean": 3, "cv": 2}},
        "dependence": {"preset": "solvency_ii"},
        "measures": [
            {"type": "var", "level": 0.995, "profit_credit": 0 if is_priced else 1},
            {"type": "es", "level": 0.99},
        ],
    }
    (folder / "insurer.yaml").write_text(json.dumps(portfolio))
    return ["-m", "solvcap", "assess", folder / "insurer.yaml", "--out", folder]


def speed():
    rows = []
    for holdings, events, is_priced in ((2000, 2000, False), (20_000, 20_000, False), (2000, 2000, True)):
        with tempfile.TemporaryDirectory() as folder:
            command = write_insurer(Path(folder), holdings, events, is_priced)
            bare, whole = np.median([[seconds_of(IMPORT), seconds_of(command)] for _ in range(ROUNDS)], axis=0)
            cells = (f"{whole:.1f}", f"{whole / bare:.1f}", f"{peak_megabytes(*command):.0f}")
            rows.append([f"{holdings:,}", f"{events:,}", "priced" if is_priced else "given", *cells])
    columns = ["holdings", "events", "premiums", "seconds", "times the import", "MB"]
    show(f"12 lines and 15 assets, as a whole command: the median of {ROUNDS}", columns, rows)


def figures(failure, seed):
    sheet, _ = catastrophe_and_default(*failure)
    return solvcap.assess(sheet, evaluations=16_000, seed=seed, breakdown=False).to_dict()["measures"]


def coverage(seeds):
    rows, shares = [], []
    for failure in FAILURES:
        exact = catastrophe_and_default(*failure)[1]
        errors, covered = accuracy(replicate(partial(figures, failure), seeds), exact)
        cells = (
            f"{value:.1f}, {error:.2g} ({share:.0%})"
            for value, error, share in zip(exact, errors, covered, strict=True)
        )
        rows.append([failure[0], f"1 in {1 / failure[1] / failure[2]:,.0f}", *cells])
        shares += list(covered)
    columns = ["reinsurer", "fails after a catastrophe", "VaR 99.5%", "ES 99%"]
    title = f"Exact value, RMSE (coverage) at 16,000 evaluations, {seeds} seeds; {statistics.mean(shares):.1%} in all"
    show(title, columns, rows)


if __name__ == "__main__":
    coverage(seeds_argument(__doc__, 100))
    speed()
