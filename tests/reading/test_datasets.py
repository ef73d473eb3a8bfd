from importlib import resources

import pandas as pd
import pytest

import bayeslife as bl
from bayeslife.reading.writing import to_csv

PUBLISHED = {
    "generator_fans": (70, 12),
    "integrated_circuits": (4156, 28),
    "ball_bearings": (23, 23),
    "air_conditioning_7": (24, 24),
    "turbine_cracks": (167, 94),
    "insulating_fluid": (41, 41),
    "insulating_fluid_progressive": (19, 8),
    "motorettes": (40, 17),
    "rat_litters": (150, 40),
    "channing_house": (458, 176),
}


@pytest.mark.parametrize("name", bl.datasets.names())
def test_bundled_data_match_their_sources_as_files_and_as_frames(name):
    sample = bl.datasets.load(name)
    assert (sample.units, sample.failures) == PUBLISHED[name]
    assert sample.unit
    assert bl.datasets.about(name).credit in sample.notes[-1]
    path = resources.files("bayeslife.reading") / "files" / f"{name}.csv"
    assert to_csv(bl.read(path)) == to_csv(bl.read(pd.read_csv(path))) == to_csv(sample)


def test_records_are_extracted_from_a_series():
    sample = bl.datasets.load("air_conditioning_7", extract_records="upper")
    assert sample.rows.lower.tolist() == [50, 102, 197, 210]
    assert "kept the 4 upper records of 24 values" in sample.notes[0]


def test_a_misspelt_name():
    with pytest.raises(bl.InputError, match="Did you mean 'generator_fans'"):
        bl.datasets.load("generator_fan")
