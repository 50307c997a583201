"""What is made from one sex of a forecast is warned of that sex alone. The data are simulated."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from tests.report.nations import STEADY, nation


def table_under(forecast):
    q = pd.Series(np.minimum(1e-3 * np.exp(0.09 * np.arange(81)), 1), np.arange(40, 121))
    return mb.apply_scale(mb.read_table(q, sex="male"), forecast, 2019)


@pytest.mark.parametrize("for_males", [table_under, lambda forecast: forecast.select(sex="male")])
@pytest.mark.parametrize("rising", [["female"], ["female", "male"]])
def test_a_male_table_never_repeats_the_verdict_on_females(for_males, rising):
    def rise(table):
        is_rising = (table["cause"] == "Dementia") & table["sex"].isin(rising)
        return np.where(is_rising, 1.15 ** (table["year"] - 2019), 1.0)

    forecast = mb.forecast(
        mb.fit(nation(STEADY | {"Dementia": (0.1, 0.0)}, factor=rise), "lc"), paths=5, seed=1
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = mb.life_table(for_males(forecast))
    for texts in (table.notes, [str(warning.message) for warning in caught]):
        verdicts = " ".join(text for text in texts if "is not plausible" in text)
        assert "female" not in verdicts
        assert ("sex=male is not plausible" in verdicts) == ("male" in rising)
        assert "as above" not in verdicts
