"""Study files: TOML whose keys are the arguments of `bayeslife.study`."""

import inspect
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

from bayeslife.errors import InputError, quoted, unknown
from bayeslife.studies.design import Design
from bayeslife.studies.running import study


def read_study(path: str) -> dict[str, Any]:
    """Return a study file's settings. `study` checks their values."""
    try:
        settings = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path)}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{quoted(path)} is not valid TOML in UTF-8: {error}") from error
    keys = {f.name: inspect.signature(study).parameters[f.name] for f in fields(Design)}
    for key in settings:
        if key not in keys:
            raise unknown("key in the study file:", key, keys)
    for table in ("truth", "priors"):
        if isinstance(settings.get(table), dict) and (
            astray := keys.keys() & settings[table].keys()
        ):
            raise InputError(
                f"The key `{min(astray)}` stands below [{table}], so TOML puts it inside that "
                "table. Move it above the first table."
            )
    for key, parameter in keys.items():
        if parameter.default is parameter.empty and key not in settings:
            raise InputError(f"The study file lacks the key `{key}`.")
    return settings
