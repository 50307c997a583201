import mortbridge as mb


def test_a_variable_that_an_older_format_lacks_is_not_compared(example):
    lacking = example.dataset.drop_vars("exposure")
    older = mb.MortalityData(lacking.assign_attrs(schema_version=0))
    for found in (mb.compare(older, example), mb.compare(example, older)):
        assert found.ok and found.not_compared == ("exposure",)
    assert not mb.compare(mb.MortalityData(lacking), example).ok
    assert not mb.compare(mb.MortalityData(lacking.assign_attrs(schema_version=99)), example).ok
