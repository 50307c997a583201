import numpy as np
import pytest

import mortbridge as mb
from tests.sources import grid, real

YEARS = np.arange(1985, 2020)


def series(log_rates):
    """One age, a cause for each row, and too many deaths for sampling noise to matter."""
    causes = [f"cause {i}" for i in range(len(log_rates))]
    return grid(1e6 * np.exp(log_rates)[:, None], 1e9, [60], YEARS, causes)


def wandering(count, seed=0):
    shocks = np.random.default_rng(seed).normal(0, 0.01, (2, count, YEARS.size))
    return shocks[0] + shocks[1].cumsum(axis=1) + 0.2 * np.sin(YEARS / 8)


@pytest.mark.parametrize("named", ["US", None])
def test_the_1987_step_in_us_blood_diseases_is_found(named):
    scan = mb.scan_coding_breaks(real("us-chapters-5y").select(sex="male", causes="04 Blood"), named)
    assert 1987 in scan.years
    assert scan["ratio"].sel(year=1987).item() < 0.5


def test_only_the_planted_break_is_found_in_the_example(example):
    found = mb.scan_coding_breaks(example).table()
    assert set(found.index.droplevel("sex")) == {("Respiratory", 1999), ("Other", 1999)}
    assert found["ratio"].xs("Respiratory", level="cause").values == pytest.approx(0.8, abs=0.025)
    assert mb.scan_coding_breaks(example, [1999]).years == []


def test_false_alarms_stay_within_the_rate_asked_for():
    scan = mb.scan_coding_breaks(series(wandering(400)), false_alarm=0.05)
    assert scan["found"].any("year").mean() <= 0.05


def test_an_epidemic_and_a_change_of_trend_are_not_steps_and_hide_none():
    shapes = np.array(
        [YEARS == 2000, 0.3 * np.maximum(YEARS - 2000, 0), (YEARS == 1992) + (YEARS >= 2005) / 2]
    )
    scan = mb.scan_coding_breaks(series(wandering(3) + 0.5 * shapes))
    assert scan.table().index.tolist() == [("cause 2", 2005)]
    assert scan["ratio"].sel(cause="cause 2", year=2005) == pytest.approx(np.exp(0.25), rel=0.05)
    assert scan["spike"].sel(cause="cause 0", year=2000)


def test_a_series_without_noise_shows_only_its_step():
    scan = mb.scan_coding_breaks(series(-0.02 * (YEARS - 1985) + np.outer([0, 0.1], YEARS >= 2001)))
    assert scan.table().index.tolist() == [("cause 1", 2001)]


@pytest.mark.parametrize("last", [1980, 1988])
def test_a_short_series_is_not_scanned_and_says_so(example, last):
    scan = mb.scan_coding_breaks(example.select(years=(1980, last)))
    assert scan["threshold"].isnull().all()
    assert any("nothing is scanned" in note for note in scan.notes)
    assert not any("failed" in note for note in scan.notes)
