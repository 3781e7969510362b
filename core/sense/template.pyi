import numpy as np
from numpy.typing import ArrayLike, NDArray

def classify(
    config: NDArray[np.void], leads: NDArray[np.void], frames_adu: ArrayLike, samples: ArrayLike
) -> list[dict[str, int]]: ...
