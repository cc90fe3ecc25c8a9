"""Where a plan's run goes on from: its own stored rounds, an earlier release's, or a smaller finished run."""

import json
from dataclasses import replace

from solvcap.analysis.own_model.courses import Aim, Course, is_alike
from solvcap.analysis.own_model.journal import is_stage
from solvcap.analysis.own_model.migration import Migration
from solvcap.engine.problem import Plan
from solvcap.external.exchange import Exchange

# A smaller run saves under this share of the budget, and its few pilots would steer the rest badly.
LEAST_SAVING = 0.05


def course_for(name: str, plan: Plan, migration: Migration, exchange: Exchange | None) -> Course:
    courses, store, aim = migration.courses, migration.store, Aim.of(migration.portfolio)
    last_file, has_new = exchange.take_in(store, migration.factors.names) if exchange else (0, False)
    if has_new and name in courses.all() and not _has_own_answers(name, migration):
        store.forget_rounds(name)  # files have come back that it should have begun from
    course = courses.all().get(name)
    if course is None and name in migration.finished_runs():
        course = migration.finished(name, plan, last_file)
    if course is None:
        base = _base_for(name, plan, migration, last_file, is_exchange=exchange is not None)
        course = migration.begin(name, courses.building_on(base) if base else Course(aim), plan, last_file)
    if course.aim != aim and not any(map(is_stage, courses.rounds(name))):  # pilots serve any measure
        courses.update(name, course := replace(course, aim=aim))
    return course


def _has_own_answers(name: str, migration: Migration) -> bool:
    rounds = migration.store.rounds(name, migration.factors.names)
    asked = (stored.scenarios.part(stored.is_asked) for stored in rounds if stored.is_asked.any())
    is_answered = any(row is not None for scenarios in asked for row in migration.store.lookup(scenarios))
    return is_answered or migration.courses.all()[name].finished is not None


def _base_for(name: str, plan: Plan, migration: Migration, last_file: int, *, is_exchange: bool) -> str | None:
    """The largest finished run that differs only in when it stopped, and is within the budget."""
    with_rounds = {other: course.evaluations for other, course in migration.courses.all().items() if course.finished}
    # An exchange builds on any run, since that run's files are in the way of a new one.
    least = 0 if is_exchange else LEAST_SAVING * plan.evaluations
    for other, evaluations in sorted((with_rounds | migration.finished_runs()).items(), key=lambda run: -run[1]):
        is_base = is_alike(json.loads(other), json.loads(name)) and (
            plan.precision is not None or least <= evaluations <= plan.evaluations
        )
        if is_base and (other in with_rounds or migration.finished(other, plan, last_file)):
            return other
    return None
