"""Puts the three folders under `lazaretto` in a wheel. An editable install follows the links."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Folders(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # From the real folders, because Git on Windows checks a link out as a text file.
        if version != "editable":
            for name in ("models", "schemas", "service"):
                build_data["force_include"][name] = f"lazaretto/{name}"
