"""Warnings that a fit leaves out, or may misread, a column of the data."""

from bayeslife.data.sample import Sample
from bayeslife.model.model_data import ModelData
from bayeslife.results.mode_warnings import on_column_of_modes


def on_columns(sample: Sample, model_data: ModelData) -> list[str]:
    """Warn of columns that could change the likelihood, unless the model uses them."""
    used = model_data.used_columns
    doubts = [use.doubt for use in sample.column_uses if use.doubt and use.label not in used]
    return doubts + model_data.doubts(sample) + on_column_of_modes(sample, model_data)
