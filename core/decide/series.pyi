from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

def run(
    config: NDArray[np.void], leads: NDArray[np.void], seconds: Any, seen: ArrayLike | None = None
) -> dict[str, NDArray[np.int64]]: ...
