"""Print pip constraints that hold each dependency at the lowest version declared for it."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, _, bounds = requirement.partition(">=")
    print(f"{name}=={bounds.partition(',')[0]}")
