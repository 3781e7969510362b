"""A prepared input as the calls that a device would make."""

import numpy as np

from ischemon.targets.tape import BLOCK_FRAMES, Tape

from .prepare import Prepared


def tape_of(prepared: Prepared, block_frames: int = BLOCK_FRAMES) -> Tape:
    """Primed as `analyze` primes, so that both see the same beats."""
    config, leads = prepared.records()
    frames = np.concatenate(list(prepared.blocks()))
    markers = prepared.marker_queue().take(len(frames))
    return Tape(config, leads, frames, len(prepared.priming()), block_frames, markers=markers)
