"""What `select` keeps, and what the selection knows of itself."""

import mortbridge as mb


def test_data_know_when_they_hold_only_some_causes(tmp_path):
    data = mb.example().select(sex="male", ages=(60, 80))
    assert not data.has_some_causes
    assert not data.select(causes=data.causes[::-1]).has_some_causes
    assert not data.total().has_some_causes

    some = data.select(cause=data.causes[:2])
    future = mb.forecast(mb.fit(some, "lc"), 5)
    future.save(tmp_path / "future.nc")
    for result in (some, some.total(), some.group_ages([60, 70]), future, mb.load(tmp_path / "future.nc")):
        assert result.has_some_causes
    assert not data.has_some_causes


def test_leaving_out_a_cause_with_no_deaths_leaves_all_causes():
    data = mb.example()
    data["deaths"].loc[{"cause": data.causes[0]}] = 0
    assert not data.select(causes=data.causes[1:]).has_some_causes
