import numpy as np
from numpy.typing import ArrayLike, NDArray

def measure(
    x_adu: ArrayLike,
    half: int,
    subsample: bool = True,
    level_adu_q4: int = 0,
    tilt_adu_q12: int = 0,
    polarity: int = 0,
    landmark: tuple[int, int, int] = (0, 0, 0),
) -> dict[str, int]: ...
def median_amplitudes(ticks: ArrayLike, r_uv: ArrayLike, window_ticks: int) -> NDArray[np.float64]: ...
