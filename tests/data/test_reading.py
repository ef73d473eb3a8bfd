import io
from importlib import resources

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayeslife as bl

PUBLISHED = {
    "generator_fans": (70, 12),
    "integrated_circuits": (4156, 28),
    "ball_bearings": (23, 23),
    "air_conditioning_7": (24, 24),
    "turbine_cracks": (167, 94),
    "insulating_fluid": (41, 41),
    "insulating_fluid_progressive": (19, 8),
    "motorettes": (40, 17),
    "channing_house": (458, 176),
}


@pytest.mark.parametrize("name", bl.datasets.names())
def test_bundled_data_match_their_sources_as_files_and_as_frames(name):
    sample = bl.datasets.load(name)
    assert (sample.units, sample.failures) == PUBLISHED[name]
    assert sample.unit
    assert bl.datasets.about(name).credit in sample.notes[-1]
    path = resources.files("bayeslife.data") / "files" / f"{name}.csv"
    for other in (bl.read(path), bl.read(pd.read_csv(path))):
        assert_array_equal(list(vars(other.rows).values()), list(vars(sample.rows).values()))


def test_the_reading_is_reported():
    (note,) = bl.read(io.StringIO("time,event,plant\n5,1,A\n9,0,B\n")).notes
    assert "'1' = failure, '0' = still running" in note
    assert "not used: 'plant'" in note


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,stauts\n5,failed\n", "Did you mean 'status'"),
        ("tiem,status\n5,failed\n", "Did you mean 'time'"),
        ("time,status,cuont\n5,failed,3\n", "Did you mean 'count'"),
        ("time,outcome\n5,broke\n9,ok\n", "may say which units failed"),
        ("time,status\n5,failed\n9,faild\n", "Row 2, column 'status'"),
        ("time,status\n5,failed\n,failed\n", "Row 2, column 'time'"),
        ("time,status\n5,failed\n9,5,failed\n", "Row 2 has 3 values"),
        ("time,time\n5,6\n", "2 columns named 'time'"),
        ("time,removed,status\n5,1,failed\n", "'status' cannot be used together"),
        ("time,status\n", "no data"),
    ],
)
def test_faulty_tables_are_refused(text, message):
    with pytest.raises(bl.InputError, match=message):
        bl.read(io.StringIO(text))


def test_a_lookalike_column_can_be_ignored():
    assert bl.read(io.StringIO("time,rig\n5,A\n9,B\n"), ignore=["rig"]).failures == 2


def test_missing_sources(tmp_path):
    with pytest.raises(bl.InputError, match="No such file"):
        bl.read(tmp_path / "absent.csv")
    with pytest.raises(bl.InputError, match="Did you mean 'generator_fans'"):
        bl.datasets.load("generator_fan")
