"""Each stage alone, in the core and in the twin, on the same input. Times include the call from Python."""

import importlib
from importlib.util import find_spec

import numpy as np
import pytest

MINUTE = 60 * 250


@pytest.fixture(scope="module")
def calls(hour, frames_uv, records):
    """By stage: the function's name and its arguments, which the core and the twin take alike."""
    config, leads = records.rounded()
    lead_uv = frames_uv[:MINUTE, 0].astype(np.int32)
    beats = np.rint(hour.beats["time_s"].to_numpy()[:55] * 250).astype(int)
    at = beats[5]
    values = np.random.default_rng(0).laplace(0, 20, (600, 2, 4)).astype(np.int16)
    with_baselines = leads.copy()
    with_baselines["baseline"] = ((0, 0, 0, 0), (7000, 7000, 7000, 7000), 1000, 1, False)
    return {
        "wavelet": ("transform", lead_uv, 5),
        "beats": ("detect", config, leads, frames_uv[:MINUTE]),
        "template": ("classify", config, leads, frames_uv[:MINUTE], beats[beats < MINUTE]),
        "baseline": ("spline", [0, 160, -80], 250, 250),
        "delineation": ("qrs", lead_uv[at - 50 : at + 51]),
        "slopes": ("measure", lead_uv[at - 24 : at + 24], 1),
        "angles": ("measure", 9000, -12000, 500),
        "st": ("measure", lead_uv[at + 12 : at + 50], 30, 16000),
        "series": ("run", config, leads, values[:, :1]),
        "glrt": ("gains", values[:, 0, 2], 70, 20),
        "replay": ("run", config, with_baselines, values),
    }


@pytest.mark.parametrize("engine", ["core", "pyref"])
@pytest.mark.parametrize(
    "stage",
    ["wavelet", "beats", "template", "baseline", "delineation", "slopes", "angles", "st", "series", "glrt", "replay"],
)
def test_stage(benchmark, calls, stage, engine):
    name, *arguments = calls[stage]
    part = next(part for part in ("", "sense.", "measure.", "decide.") if find_spec(f"ischemon.{engine}.{part}{stage}"))
    module = importlib.import_module(f"ischemon.{engine}.{part}{stage}")
    function = getattr(module, name, None) or getattr(module, f"{name}_q4")
    benchmark.group = stage
    assert benchmark(function, *arguments) is not None
