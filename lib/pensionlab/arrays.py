"""The array types of the library's signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Values = float | np.floating[Any] | Array
"""A number, or an array of them: such arguments broadcast."""
