"""Many random studies give the same answer however they are written, and break no question."""

import pytest
import same_world
from hypothesis import Phase, given, settings
from random_studies import one_of, studies

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def examples(count):
    """A failure is reported as it was drawn, since shrinking a study takes minutes."""
    return settings(
        max_examples=count, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
    )


@examples(100)
@given(studies(), one_of(365, 1 / 12, 86_400), one_of(1e10, 0.01))
def test_names_order_idle_events_and_units_change_no_deterministic_result(study, time, area):
    """The extended ODE and the stable equilibrium are compared too."""
    same_world.check_deterministic_results(study, time, area, thorough=True)


@examples(60)
@given(studies())
def test_a_run_is_the_same_in_other_units(study):
    same_world.check_runs_in_other_units(study)


@examples(400)
@given(studies(only_events=True))
def test_engines_and_schemes_agree_exactly_where_only_events_change_counts(study):
    same_world.check_exact_agreement(study)


@pytest.mark.parametrize("question", same_world.QUESTIONS)
def test_every_question_answers_or_refuses(question):
    answered = []

    @examples(10)
    @given(studies())
    def ask(study):
        answered.append(same_world.check_question(question, study))

    ask()
    assert any(answered)  # a question that refused everything would be untested
