import numpy as np
from numpy.typing import ArrayLike, NDArray

from .events import Events
from .monitor import Monitor

def feed(
    monitor: Monitor,
    values: ArrayLike,
    rr: ArrayLike | None = None,
    qrs: ArrayLike | None = None,
    paced: ArrayLike | None = None,
    seen: ArrayLike | None = None,
    first_s: int = 0,
) -> Events: ...
def run(
    config: NDArray[np.void],
    leads: NDArray[np.void],
    values: ArrayLike,
    rr: ArrayLike | None = None,
    qrs: ArrayLike | None = None,
    paced: ArrayLike | None = None,
    seen: ArrayLike | None = None,
) -> Events: ...
