import numpy as np
from numpy.typing import ArrayLike, NDArray

def transform(x: ArrayLike, scale: int) -> NDArray[np.int32]: ...
