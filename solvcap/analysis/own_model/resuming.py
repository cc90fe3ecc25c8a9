"""Where a plan's run goes on from: its own stored rounds, an earlier release's, or a smaller finished run."""

import json
from dataclasses import replace

from solvcap.analysis.own_model.courses import Aim, Course, Courses, is_alike
from solvcap.analysis.own_model.journal import is_stage
from solvcap.analysis.own_model.migration import Migration
from solvcap.engine.problem import Plan
from solvcap.external.exchange import EXCHANGE_ROUNDS, Exchange

# A smaller run saves under this share of the budget, and its few pilots would steer the rest badly.
LEAST_SAVING = 0.05


def course_for(name: str, plan: Plan, migration: Migration, exchange: Exchange | None) -> Course:
    courses, store, aim = migration.courses, migration.store, Aim.of(migration.portfolio)
    # An earlier release's samples are tied to their evaluations first, so that corrections of those then reach them.
    last_results = min(exchange.last_results, EXCHANGE_ROUNDS) if exchange else 0
    for other in migration.finished_runs():
        if is_alike(json.loads(other), json.loads(name)):
            migration.finished(other, plan, last_results)
    is_begun = name in courses.all()
    base = None if is_begun else _base_for(name, plan, courses, is_exchange=exchange is not None)
    last_file, has_new = exchange.take_in(store, migration.factors.names) if exchange else (0, False)
    if is_begun and exchange and _is_false_start(name, migration, exchange, has_new=has_new):
        store.forget_rounds(name)
        return course_for(name, plan, migration, exchange)
    course = courses.all().get(name)
    if course is None:
        course = migration.begin(name, courses.building_on(base) if base else Course(aim), plan, last_file)
    if course.aim != aim and not any(map(is_stage, courses.rounds(name))):  # pilots serve any measure
        courses.update(name, course := replace(course, aim=aim))
    return course


def _is_false_start(name: str, migration: Migration, exchange: Exchange, *, has_new: bool) -> bool:
    """Whether nothing that the run asked for has come back, while the folder holds results that it might start from."""
    store = migration.store
    rounds = [stored for stored in store.rounds(name, migration.factors.names) if stored.is_asked.any()]
    requests = [(stored.scenarios.part(stored.is_asked), stored.details) for stored in rounds]
    is_answered = any(all(row is not None for row in store.lookup(asked)) for asked, _ in requests)
    if is_answered or migration.courses.all()[name].finished:
        return False
    return has_new or any(exchange.is_stale(asked, own["number"], own["first_id"]) for asked, own in requests)


def _base_for(name: str, plan: Plan, courses: Courses, *, is_exchange: bool) -> str | None:
    """The largest finished run that differs only in when it stopped, and is within the budget."""
    # An exchange builds on any run, since that run's files are in the way of a new one.
    least = 0 if is_exchange else LEAST_SAVING * plan.evaluations
    sizes = {
        other: course.evaluations
        for other, course in courses.all().items()
        if course.finished
        and is_alike(json.loads(other), json.loads(name))
        and (plan.precision is not None or least <= course.evaluations <= plan.evaluations)
    }
    return max(sizes, key=sizes.__getitem__, default=None)
