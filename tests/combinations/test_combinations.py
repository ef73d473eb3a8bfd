"""A few generated cases. `.ci/run` runs more, and `running.py` says how to run any number."""

import pytest

from tests.combinations.running import run_case


def faults_of(outcomes):
    return [outcome for outcome in outcomes if outcome.ending == "fault"]


# Add the seed of each case that has shown a fault. 10108 ended a search with a singular frame.
@pytest.mark.parametrize("seed", [*range(20), 10108])
def test_each_answer_agrees_or_is_warned_about_or_refused(seed):
    assert not faults_of(run_case(seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 112))
def test_the_same_by_nuts(seed):
    assert not faults_of(run_case(seed, "nuts"))
