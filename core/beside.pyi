from typing import Any

import numpy as np
from numpy.typing import NDArray

from .monitor import Monitor

MARKS: tuple[str, ...]
BEAT_WORDS: tuple[str, ...]
VALUE_LIMIT: int
SERIES_LIMIT: int
WATCH_LIMIT: int
DTYPES: dict[int, np.dtype[np.void]]

class Runner:
    def __init__(
        self, monitor: Monitor, config: NDArray[np.void], leads: NDArray[np.void], setup: Any, feature: Any, rule: Any
    ) -> None: ...
    def take(self) -> list[tuple[int, bytes]]: ...
    @property
    def saturations(self) -> int: ...
    @property
    def state_bytes(self) -> int: ...
