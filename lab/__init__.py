"""Ischemia monitoring for implanted cardiac devices.

>>> result = ischemon.analyze(ischemon.read("pig07.txt"), preset="intracardiac")
>>> result.beats, result.series, result.alarms

`ischemon.stages` has single stages of the chain, `ischemon.simulator` a model heart, and `ischemon.algorithm` what
an algorithm of your own is written with.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .analysis.result import Result
    from .analysis.run import analyze
    from .errors import InputError
    from .leads import read
    from .live.monitor import Monitor
    from .recording import Recording
    from .settings import Settings

__version__ = "0.1.0"
__all__ = ["InputError", "Monitor", "Recording", "Result", "Settings", "analyze", "read"]

# Imported on first use, so that the command line starts without numpy and pandas.
_HOMES = {
    "InputError": "errors",
    "Monitor": "live.monitor",
    "Recording": "recording",
    "Result": "analysis.result",
    "Settings": "settings",
    "analyze": "analysis.run",
    "read": "leads",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name in ("algorithm", "simulator", "stages"):
            return importlib.import_module(f"ischemon.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'ischemon' has no attribute {name!r}")
        return getattr(importlib.import_module(f"ischemon.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
