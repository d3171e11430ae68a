"""How cross-validation hides and scores answers."""

import numpy as np

from ..fit import HoldOut


class AnswerHoldOut(HoldOut):
    """Single answers, each scored 1 if its most probable level is wrong."""

    entries = "answers"
    dtype = object

    def errors(self, observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        pairs = zip(observed, predicted, strict=True)
        return np.array([a != b and str(a) != str(b) for a, b in pairs], float)
