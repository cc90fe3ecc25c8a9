"""Assessing a model of the user's own, through its store."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solvcap.analysis.own_model.connection import Connection
from solvcap.analysis.own_model.courses import Aim, Course, Courses
from solvcap.analysis.own_model.stored_samples import FinishedRun, can_be_kept, keep_run, plan_key, restore_run
from solvcap.analysis.runs.planning import plan_for_costly_model, target_for_costly_model
from solvcap.analysis.runs.summary import Summary
from solvcap.balance_sheet.model import Component
from solvcap.engine.driver import Run, simulate
from solvcap.engine.problem import Plan, Progress
from solvcap.errors import Fault, InputError, RunError
from solvcap.external.exchange import EXCHANGE_ROUNDS, Exchange
from solvcap.external.factors import Factors
from solvcap.external.inversion import scores_from_values
from solvcap.external.replay import Unanswered
from solvcap.external.store import Store
from solvcap.external.stored_model import StoredModel, Supplier
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation
from solvcap.workers import Workers


@dataclass(frozen=True)
class OwnModelRun:
    portfolio: Portfolio  # with the hashes of the files that ran
    summary: Summary
    components: list[Component]
    factors: Factors
    built_on: int  # the evaluations of an earlier run that it went on from
    warnings: list[str]


def check_permission(portfolio: Portfolio, allow_code: bool) -> None:
    model = portfolio.spec.model
    if model and model.exchange is None and not allow_code:
        what = model.python or " ".join(model.command or ())
        message = (
            f"would run code on this machine ({what!r}). If you trust the file, add "
            "--allow-code (allow_code=True in Python)"
        )
        raise InputError(portfolio.document.fault(("model", "python" if model.python else "command"), message))


def run_own_model(
    portfolio: Portfolio, simulation: Simulation, workers: Workers, progress: Progress | None
) -> OwnModelRun:
    """A finished run, from the store if there is one."""
    factors = _factors(portfolio, simulation)
    plan, key = _plan(portfolio, simulation, factors), plan_key(simulation, factors.limit)
    connection = Connection(portfolio, plan.seed)
    store, follow = connection.store, _Follower(progress, plan.evaluations)
    supply = connection.supplier(workers, follow)
    exchange = supply if isinstance(supply, Exchange) else None
    results = exchange.state() if exchange else []
    courses = Courses(portfolio, factors, store, exchange)
    target = target_for_costly_model(portfolio.measures, portfolio.own_funds)
    finished = restore_run(store, key, results, target) if can_be_kept(simulation) else None
    if finished is None:
        course = courses.begin(key, plan)
        model = StoredModel(factors, store, _supplier_for(course, plan, supply), connection.refuse_copies)
        run = _simulated(model, portfolio, plan, course, follow, store)
        courses.finish(key, course, run)
        finished = FinishedRun(run, (course.aim or Aim.of(portfolio)).measures, course.evaluations)
        if can_be_kept(simulation):
            keep_run(store, key, results, finished)
    run = finished.run
    if run.scores is None:
        run = _with_scores(run, Aim(finished.aimed_at, portfolio.own_funds), plan, courses, store)
    return OwnModelRun(
        replace(portfolio, files_that_ran=connection.fingerprint.hashes),
        Summary.of_black_box(run, plan),
        [Component(name, column) for column, name in enumerate(store.components)],
        factors,
        finished.built_on,
        [*_missed_measures(portfolio, finished), *connection.warnings()],
    )


def _plan(portfolio: Portfolio, simulation: Simulation, factors: Factors) -> Plan:
    assert portfolio.spec.model
    plan = replace(plan_for_costly_model(simulation), factors=factors)
    if plan.options.surrogate == "exact":
        raise InputError(
            Fault("'exact' would call a costly model without bound; name another", "simulation.options.surrogate")
        )
    return plan if portfolio.spec.model.exchange is None else replace(plan, max_rounds=EXCHANGE_ROUNDS)


def _factors(portfolio: Portfolio, simulation: Simulation) -> Factors:
    model = portfolio.spec.model
    assert model
    if model.factor_limit and simulation.factor_limit not in (None, model.factor_limit):
        message = f"is {simulation.factor_limit:g} here, and {model.factor_limit:g} under model; keep one"
        raise InputError(portfolio.document.fault(("simulation", "factor_limit"), message))
    marginals = {name: factor.build() for name, factor in model.factors.items()}
    return Factors(marginals, portfolio.copula, model.factor_limit or simulation.factor_limit)


def _supplier_for(course: Course, plan: Plan, supply: Supplier) -> Supplier:
    if not isinstance(supply, Exchange):
        return supply
    rounds = EXCHANGE_ROUNDS
    if course.history:
        rounds = course.history.rounds + (EXCHANGE_ROUNDS if plan.precision else 1)
    return replace(supply, most_rounds=rounds, is_format_1=course.is_format_1)


def _with_scores(run: Run, aim: Aim, plan: Plan, courses: Courses, store: Store) -> Run:
    """The first release kept no scores with its samples, so they are found again, once."""
    scores = None
    with suppress(Unanswered):
        replayed = courses.replay_released(plan, aim)
        scores = replayed.scores if np.array_equal(replayed.sample.columns, run.sample.columns) else None
    if scores is None:
        assert isinstance(plan.factors, Factors)
        scores = scores_from_values(plan.factors, store, run.sample.columns, run.evaluations)
    if scores is not None:
        store.keep_scores(run.sample.columns, run.sample.weights, scores)
    return replace(run, scores=scores)


def _missed_measures(portfolio: Portfolio, finished: FinishedRun) -> list[str]:
    missed = [measure.label for measure in portfolio.measures if measure.definition not in finished.aimed_at]
    warning = (
        f"{'; '.join(missed)}: read from a stored run that was aimed at other measures, so the error may be "
        "wider than it need be. Another seed makes a new run."
    )
    return [warning] if missed else []


@dataclass
class _Follower:
    """Progress from the engine, which knows the total, and from the batches in between, which do not."""

    progress: Progress | None
    planned: int

    def __call__(self, done: int, total: int | None = None) -> None:
        self.planned = total or self.planned
        if self.progress:
            self.progress(done, self.planned)


def _simulated(
    model: StoredModel, portfolio: Portfolio, plan: Plan, course: Course, progress: Progress, store: Store
) -> Run:
    targets = [target_for_costly_model(portfolio.measures, portfolio.own_funds)]
    guides = [course.aim.target(portfolio)] if course.aim else None
    plan = replace(plan, is_format_1=course.is_format_1)
    resume = f"Finished batches are kept in {store.path}, and the same command resumes from them."
    try:
        return simulate(model, targets, plan, progress, guides, course.history)
    except RunError as error:
        is_one_sentence = str(error).endswith(".") and "\n" not in str(error)
        raise RunError((" " if is_one_sentence else "\n").join([str(error), resume])) from error
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(resume)
        raise
