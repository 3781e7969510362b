import numpy as np
from numpy.typing import ArrayLike, NDArray

def detect(config: NDArray[np.void], leads: NDArray[np.void], frames_adu: ArrayLike) -> list[dict[str, int]]: ...
