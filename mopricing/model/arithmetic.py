"""Array arithmetic that every layer uses."""

from typing import Any

import numpy as np


def ratio(top: Any, bottom: Any) -> Any:
    """0 where the bottom is."""
    return top / np.where(bottom > 0, bottom, np.inf)
