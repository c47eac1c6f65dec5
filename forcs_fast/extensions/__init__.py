"""Disturbance and output extensions.

Each module or package here that has `NAMES`, the names that a scenario may give it, and
`read(file: TextFile, context: Context) -> Extension` is found by itself.
"""

import importlib
import pkgutil
from types import ModuleType


def readers_by_name() -> dict[str, ModuleType]:
    modules = (
        importlib.import_module(f"{__name__}.{found.name}")
        for found in pkgutil.iter_modules(__path__)
    )
    return {name: module for module in modules for name in getattr(module, "NAMES", ())}
