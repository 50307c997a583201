"""What the manual claims of the ensemble on real data."""

from dataclasses import asdict
from functools import partial

import pytest

from benchmarks import accuracy, accuracy_by_cause, rivals, testbed
from benchmarks.learning import causes, total
from mortbridge.projection.ensembles.constants import LEARNED
from tests.sources import shared


@pytest.fixture(autouse=True)
def _real_data():
    shared("data")


@pytest.mark.parametrize(
    ("method", "e65", "log_rate"),
    [
        (rivals.flat_improvement, 0.282, 0.079),
        (rivals.li_lee, 0.275, 0.086),
        (rivals.lee_carter, 0.364, 0.103),
    ],
)
def test_the_rivals_score_as_an_independent_run_of_the_test_bed_had_them(method, e65, log_rate):
    rows = testbed.scores(method, 10)
    assert len(rows) == 180 * 10
    assert testbed.means(rows)[["e65", "log_rate"]].tolist() == pytest.approx([e65, log_rate], rel=0.01)


@pytest.mark.parametrize(
    ("ahead", "e65", "log_rate", "interval_score"),
    [(10, 0.262, 0.077, 1.8), (30, 0.532, 0.127, 3.6), (50, 1.159, 0.185, 6.5)],
)
def test_on_the_test_bed_the_errors_are_small_and_the_intervals_hold(ahead, e65, log_rate, interval_score):
    found = testbed.means(testbed.scores(rivals.ensemble, ahead))
    assert found["e65"] <= e65 and found["log_rate"] <= log_rate
    assert found["interval_score"] <= interval_score and found["width"] <= 10
    assert 0.9 <= found["held"] <= 0.98 and found["rates_held"] >= 0.9


def test_each_cause_is_held():
    rows = accuracy_by_cause.scores(partial(rivals.ensemble, paths=300), 10)
    assert rows.groupby(["data", "cause"])["held"].mean().min() >= 0.88


def test_from_inside_the_pandemic_2023_is_missed_by_little():
    assert abs(total.pandemic_errors()).mean() <= 0.4


def test_the_sexes_of_the_united_states_move_together_and_seldom_cross():
    past = testbed.countries().select(country="United States", years=(2000, 2019))
    found = accuracy.sexes_together(past, [2029, 2069])
    assert ((found["correlation"] >= 0.6) & (found["correlation"] <= 0.95)).all()
    assert found["cross"].max() <= 0.05


@pytest.mark.parametrize("closure", [None, "extend"])
def test_data_to_85_and_to_100_agree_after_fifty_years(closure):
    past = testbed.single_ages().select(ages=(20, None), years=(2000, 2019))
    assert abs(accuracy.open_group_gap(past, closure)).max() < 0.5


def test_the_constants_are_those_that_the_script_learns():
    learned = causes.learn(causes.all_trials(), total.learn(total.all_trials()))
    assert asdict(learned) == pytest.approx(asdict(LEARNED), rel=0.1)
