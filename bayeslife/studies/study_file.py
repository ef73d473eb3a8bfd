"""Study files: TOML whose keys are the arguments of `bayeslife.study`."""

import inspect
from dataclasses import fields
from typing import Any

from bayeslife.errors import InputError, unknown
from bayeslife.studies.design import Design
from bayeslife.studies.running import study
from bayeslife.support.files import read_toml


def read_study(path: str) -> dict[str, Any]:
    """Return a study file's settings. `study` checks their values."""
    settings = read_toml(path)
    keys = {f.name: inspect.signature(study).parameters[f.name] for f in fields(Design)}
    for key in settings:
        if key not in keys:
            raise unknown("key in the study file:", key, keys)
    for table in ("truth", "priors", "family"):
        if not isinstance(settings.get(table), dict):
            continue
        astray = keys.keys() & settings[table].keys()
        if astray:
            raise InputError(
                f"The key `{min(astray)}` stands below [{table}], so TOML puts it inside that "
                "table. Move it above the first table."
            )
    for key, parameter in keys.items():
        if parameter.default is parameter.empty and key not in settings:
            raise InputError(
                f"The study file lacks the key `{key}`, which is required. Add it to the file."
            )
    return settings
