"""Short names for the types that most signatures have."""

import os

import numpy as np

Array = np.ndarray
PathLike = str | os.PathLike[str]
