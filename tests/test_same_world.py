"""The same world gives the same answer, however its study is written. `make verify` tries more."""

import pytest
import same_world
from hypothesis import given, settings
from random_studies import one_of, studies

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@settings(max_examples=20)
@given(studies(), one_of(365, 1 / 12), one_of(1e10, 0.01))
def test_names_order_idle_events_and_units_change_no_deterministic_result(study, time, area):
    same_world.check_deterministic_results(study, time, area)


@settings(max_examples=8)
@given(studies())
def test_a_run_is_the_same_in_other_units(study):
    same_world.check_runs_in_other_units(study)


@given(studies(only_events=True))
def test_engines_and_schemes_agree_exactly_where_only_events_change_counts(study):
    same_world.check_exact_agreement(study)


@settings(max_examples=12)
@given(studies(), one_of(*same_world.QUESTIONS))
def test_a_question_answers_or_refuses(study, question):
    same_world.check_question(question, study)
