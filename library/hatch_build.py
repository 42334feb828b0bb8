"""Finds pricing_core: beside this folder in a checkout, and inside it in a source archive."""

from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class IncludePackage(BuildHookInterface):
    def initialize(self, version, build_data):
        root = Path(self.root)
        holder = root if (root / "pricing_core").is_dir() else root.parent
        build_data["force_include"][str(holder / "pricing_core")] = "pricing_core"
