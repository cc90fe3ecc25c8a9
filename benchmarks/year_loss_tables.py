"""How often the intervals hold under a year loss table, whose exact figures follow from settling each of its years."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import solvcap
from benchmarks.common import accuracy, replicate, seeds_argument, show

RETENTION, LIMIT = 20, 200
LEVEL = 0.99481  # It lies inside a year's chance in every table here, so that the quantile is unique.
LAYER = {"type": "xl", "retention": RETENTION, "limit": LIMIT, "premium": 0, "per": "event"}
LAYOUTS = ("a layer", "a layer with no reinstatement", "a layer over two lines", "a layer on one of two lines")


def written(folder, name, years, losses):
    rows = "".join(
        f"{year + 1},{event + 1},{loss!r}\n" for event, (year, loss) in enumerate(zip(years, losses, strict=True))
    )
    (folder / f"{name}.csv").write_text(f"year,event_id,loss\n{rows}")
    return str(folder / f"{name}.csv")


def case(layout, count, folder):
    """Returns a portfolio, and the net loss of each year of its table."""
    rng = np.random.default_rng([count, LAYOUTS.index(layout)])
    years = np.repeat(np.arange(count), rng.negative_binomial(2, 0.6, count))
    first, second = 5 * rng.pareto(1.6, (2, len(years))) + 0.01
    second *= "two lines" in layout
    lines = [
        {"name": name, "events": {"file": written(folder, name, years, losses.tolist()), "years": count}}
        for name, losses in (("First", first), ("Second", second))
        if losses.any()
    ]
    portfolio = {
        "assets": [{"name": "Cash", "type": "cash", "value": 500}],
        "lines": lines,
        "measures": [{"type": "var", "level": LEVEL}, {"type": "es", "level": 0.99}],
    }
    is_shared, is_limited = layout == "a layer over two lines", "no reinstatement" in layout
    (portfolio if is_shared else lines[0])["reinsurance"] = [LAYER | ({"reinstatements": []} if is_limited else {})]
    ceded = np.bincount(years, np.clip(first + is_shared * second - RETENTION, 0, LIMIT), count)
    return portfolio, np.bincount(years, first + second, count) - np.minimum(ceded, LIMIT if is_limited else np.inf)


def figures(portfolio, seed):
    result = solvcap.assess(portfolio, evaluations=4000, seed=seed, breakdown=False)
    return [measure.to_dict() for measure in result.measures]


def main(seeds):
    rows, every = [], []
    for layout in LAYOUTS:
        cells = []
        for count in (1000, 10_000):
            with tempfile.TemporaryDirectory() as folder:
                portfolio, net = case(layout, count, Path(folder))
                runs = replicate(partial(figures, solvcap.load(portfolio)), seeds)
            worst = np.sort(net)[::-1]
            exact = np.array([worst[int(count * (1 - LEVEL))], worst[: count // 100].mean()])
            for figure in (figure for run in runs for figure in run):  # An exact figure differs by rounding.
                figure["interval"] = np.add(figure["interval"], (-1e-9, 1e-9))
            errors, covered = accuracy(runs, exact)
            cells += [f"{error:.1%} ({share:.0%})" for error, share in zip(errors / exact, covered, strict=True)]
            every += covered.tolist()
        rows.append([layout, *cells])
    columns = ["treaty", "1,000 years: VaR", "ES", "10,000 years: VaR", "ES"]
    show(f"RMSE (coverage) at 4,000 evaluations, {seeds} seeds; {np.mean(every):.1%} in all", columns, rows)


if __name__ == "__main__":
    main(seeds_argument(__doc__, 200))
