"""What the physics functions take and give: numbers, or arrays of any shape that broadcast."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
