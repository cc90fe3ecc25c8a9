"""Plays the user's side of an exchange."""

import numpy as np
import pandas as pd

import solvcap


def two_parts(scenarios):
    """The model behind the runs in tests/format_1/runs."""
    values = scenarios.drop(columns="id", errors="ignore").to_numpy()
    linear = values @ np.linspace(3, 1, values.shape[1])
    return pd.DataFrame({"linear": linear, "curved": values[:, 0] ** 2 + 2 * np.maximum(values[:, 1] - 1, 0)})


def answer_waiting(folder, model=two_parts):
    """Answers each file of scenarios that has no results. Returns how many scenarios that took."""
    count = 0
    for request in sorted(folder.glob("scenarios-*.csv")):
        results = request.with_name(request.name.replace("scenarios", "results"))
        if not results.exists():
            scenarios = pd.read_csv(request)
            model(scenarios).assign(id=scenarios["id"]).to_csv(results, index=False)
            count += len(scenarios)
    return count


def exchanged(path, model=two_parts, **flags):
    """The result, and the size of each round that was answered on the way to it."""
    rounds = []
    while True:
        try:
            return solvcap.assess(path, **flags).to_dict(), rounds
        except solvcap.AwaitingResults:
            rounds.append(answer_waiting(path.parent / "handoff", model))
            assert rounds[-1] > 0
