"""Coordinates that follow the direction of the axes. This is imported only when a plot needs it."""

from typing import Any

import numpy as np
from matplotlib.transforms import Affine2DBase


class AscendingFractions(Affine2DBase):
    """Turn fractions of the axes that run from the lowest data to the highest into the usual ones.

    The two differ along an axis that is inverted, which the user may do at any time.
    """

    pass_through = True  # Every change of the limits must reach the transforms that use this one.

    def __init__(self, ax: Any) -> None:
        super().__init__()
        self._view = ax.viewLim
        self.set_children(self._view)

    def get_matrix(self) -> Any:
        x_inverted = float(self._view.width < 0)
        y_inverted = float(self._view.height < 0)
        return np.array(
            [[1 - 2 * x_inverted, 0, x_inverted], [0, 1 - 2 * y_inverted, y_inverted], [0, 0, 1]]
        )

    def inverted(self) -> Any:
        return self  # A reflection undoes itself.
