from dataclasses import replace

from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.backends import python


def test_the_open_groups_rates_do_not_depend_on_how_the_smooths_share_their_linear_part(example, monkeypatch):
    data = example.select(sex="male", ages=(70, None), years=(2000, 2011), causes="Cardiovascular")
    data = data.group_ages(range(70, 81))
    expected = mb.fit(data, "pci", smooth=True)["rate"]
    additive_model = python.additive_model

    def tilted(response, exposure, covariates, *others):
        estimate = additive_model(response, exposure, covariates, *others)
        # Age less year plus cohort is the same in every cell.
        tilt = 0.05 * covariates * [1, -1, 1]
        return replace(estimate, terms=estimate.terms + tilt - tilt.mean(0))

    monkeypatch.setattr(python, "additive_model", tilted)
    assert_allclose(mb.fit(data, "pci", smooth=True)["rate"], expected, rtol=1e-6)
