from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

class Events(NamedTuple):
    """Arrays of `interface.EVENT_DTYPES`, and the kind of each event in the order in which they came."""

    beats: NDArray[np.void]
    seconds: NDArray[np.void]
    baselines: NDArray[np.void]
    alarms: NDArray[np.void]
    order: NDArray[np.uint8]

class Monitor:
    """`config` is one `interface.CONFIG_DTYPE` record, `leads` an array of `interface.LEAD_CONFIG_DTYPE`."""

    def __init__(self, config: NDArray[np.void], leads: NDArray[np.void]) -> None: ...
    def push(self, frames_adu: NDArray[np.int16]) -> Events: ...
    def rewind(self, sample: int = 0) -> None: ...
    def flush(self) -> Events: ...
    @property
    def saturations(self) -> int: ...
    @property
    def state_bytes(self) -> int: ...
