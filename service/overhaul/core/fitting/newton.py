"""Newton's method by finite differences, for a smooth likelihood of a few coordinates."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from overhaul.core.numerics.arrays import Floats

Loss = Callable[[Floats], float]

_STEP = 1e-3
_LONGEST_MOVE = 1.5
_FLAT = 1e-4  # a curvature that rounding could give


def descend(loss: Loss, position: Floats, low: Floats, high: Floats, tolerance: float) -> bool:
    """Go down from `position`, where the loss is 0, and say whether the bottom was reached to within `tolerance`."""
    here, steps = 0.0, np.minimum(_STEP, (high - low) / 4)
    for _ in range(12):
        slope, bend = _parabola(loss, position, np.minimum(np.maximum(position, low + steps), high - steps), steps)
        if not np.isfinite(bend).all():
            return False
        free = np.flatnonzero(np.where(slope > 0, position > low, position < high))
        if not free.size:
            return True
        # The differences must be taken within about a standard error, or they misplace the bottom.
        widths = steps * np.sqrt(np.abs(bend.diagonal()))
        steps = steps / np.maximum(widths / 0.3, 1)
        eigenvalues, vectors = np.linalg.eigh(bend[free][:, free])
        move = np.zeros(position.size)
        move[free] = -vectors @ (slope[free] @ vectors / np.maximum(np.abs(eigenvalues), _FLAT))
        promised, is_sure = float(-slope @ move) / 2, eigenvalues[0] > _FLAT and widths.max() < 2
        if is_sure and promised < tolerance / 100:
            return True

        move *= _LONGEST_MOVE / max(float(np.abs(move).max()), _LONGEST_MOVE)
        for share in (1, 0.3, 0.05):
            following = np.minimum(np.maximum(position + share * move, low), high)
            gained = here - loss(following)
            # By how much the parabola missed, its cubic term leaves 9·miss²/(4·promised) to gain.
            if is_sure and promised < 1 and min(promised, 25 * (gained - promised) ** 2 / promised) < tolerance:
                return True
            if gained > 0:
                break
        else:
            return False
        position, here = following, here - gained
    return False


def _parabola(loss: Loss, position: Floats, centre: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The gradient at `position` and the Hessian, from points around `centre`."""
    shifts, middle = np.diag(steps), loss(centre)
    up, down = np.array([[loss(centre + shift) - middle, loss(centre - shift) - middle] for shift in shifts]).T
    bend = np.diag(up + down)
    for i, j in combinations(range(steps.size), 2):
        bend[i, j] = bend[j, i] = loss(centre + shifts[i] + shifts[j]) - middle - up[i] - up[j]
    bend /= steps * steps[:, None]
    return (up - down) / (2 * steps) + bend @ (position - centre), bend
