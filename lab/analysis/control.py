"""The baselines that a control recording gives."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..settings import Settings
from ..settings.model import SPECS
from ..settings.records import LeadSetup, exact_records
from . import engines
from .frames import FrameSource

STARTING_S = 5  # left to the chain at the start of a control, before its series begin


def learn_baselines(
    control: FrameSource, settings: Settings, leads: Sequence[LeadSetup], engine: str, needs: int = 0
) -> tuple[NDArray[np.void], list[str]]:
    """Each lead's baseline over the whole of `control`, and warnings.

    Where a lead has too few good seconds for that, fewer are asked for.
    """
    shortest, longest = int(SPECS["baseline_s"].least), int(SPECS["baseline_s"].most) // settings.time_scale
    length_s = control.n_frames // control.clock.target_hz
    found = exact_records(settings, control.feed_hz, leads).leads["baseline"]
    tries_s = (length_s - STARTING_S, length_s * 9 // 10, length_s * 3 // 4, length_s // 2, length_s // 4)
    for baseline_s in sorted({min(max(try_s, shortest), longest) for try_s in tries_s}, reverse=True):
        exact = exact_records(
            settings.replace(baseline_s=baseline_s), control.feed_hz, leads, needs=needs, markers=bool(control.markers)
        )
        for events in engines.events(engine, engines.records_for(engine, exact), control):
            for event in events.baselines:
                if not found["qrs_uv"][int(event["lead"])]:
                    found[int(event["lead"])] = event["baseline"]
        if found["qrs_uv"].all():
            break
    missing = [name for name, qrs_uv in zip(control.names, found["qrs_uv"], strict=True) if not qrs_uv]
    if missing == control.names:
        raise InputError(f"{control.source.name}: too short or too noisy to give a baseline as the control")
    return found, [f"no baseline in {', '.join(missing)}, so the recording gives its own"] if missing else []
