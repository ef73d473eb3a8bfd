"""Types for values that are always NumPy's. Code that also runs on PyTensor uses `xp.Array`."""

import numpy as np

Floats = float | np.ndarray
"""One number, or an array of numbers."""

Flags = bool | np.bool_ | np.ndarray
"""One truth value, or an array of them."""
