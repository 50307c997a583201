import pytest

import mortbridge as mb
from tests.decomposition.sources import awkward
from tests.sources import real

pytestmark = pytest.mark.r


def agree(analysis, data, *arguments, **options):
    python, r = (analysis(data, *arguments, backend=name, **options) for name in ("python", "r"))
    assert r.backend == "r"
    comparison = mb.compare(python, r)
    assert comparison.ok, comparison
    return python, r


@pytest.mark.parametrize("model", ["pci", "apci", "plati", "api"])
def test_every_improvement_model_agrees_with_lm_wfit(example, model):
    agree(mb.decompose_improvement, example.select(ages=(50, 89), years=(2000, 2019)), model)
    agree(mb.decompose_improvement, awkward(1), model, clip=0)


def test_drill_downs_roll_ups_and_populations_agree(example):
    data = example.select(ages=(50, 79), years=(2000, 2019))
    both = agree(mb.decompose_improvement, data)
    assert mb.compare(*(found.contributors(years=(2015, 2019)) for found in both)).ok
    assert mb.compare(*(found.group_causes({"Dementia": "Dementia"}, rest="Rest") for found in both)).ok
    agree(mb.decompose_improvement, data, among="sex")


def test_sparse_norwegian_causes_agree():
    data = real("nor-chapters-5y").select(sex="female", years=(1990, 2012))
    agree(mb.decompose_improvement, data, "api")
    agree(mb.log_linear_trends, data, 10)
