import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..events import Events

def run(config: NDArray[np.void], leads: NDArray[np.void], values: ArrayLike) -> Events: ...
