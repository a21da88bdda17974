"""SONATA's configurations, which refer to each other and to files."""

import json
import re
from pathlib import Path
from typing import Any


class Config:
    def __init__(self, path: Path) -> None:
        self.path, self.settings = path, json.loads(path.read_bytes())

    def resolve(self, name: str) -> Path:
        folder = str(self.path.parent.resolve())
        manifest = {"$configdir": folder, **self.settings.get("manifest", {})}
        for _ in manifest:
            name = re.sub(r"\$\{?(\w+)\}?", lambda word: manifest.get(f"${word[1]}", word[0]), name)
        return Path(folder, name).resolve()


def stating(configs: list[Config], key: str) -> Config | None:
    return next((config for config in configs if config.settings.get(key)), None)


def family(path: Path) -> list[Config]:
    """This one, then the simulation's and the circuit's where those are files of their own."""
    configs = [first := Config(path)]
    if isinstance(first.settings.get("simulation"), str):
        configs.append(Config(first.resolve(first.settings["simulation"])))
    if not stating(configs, "networks"):
        if config := stating(configs, "network"):
            configs.append(Config(config.resolve(config.settings["network"])))
        elif stating(configs, "run") or stating(configs, "inputs"):
            configs.append(Config(path.with_name("circuit_config.json")))
    return configs


def node_sets(configs: list[Config]) -> dict[str, Any]:
    """A simulation's override the circuit's."""
    found: dict[str, Any] = {}
    for config in reversed(configs):
        if name := config.settings.get("node_sets_file"):
            found.update(json.loads(config.resolve(name).read_bytes()))
        found.update(config.settings.get("node_sets", {}))
    return found
