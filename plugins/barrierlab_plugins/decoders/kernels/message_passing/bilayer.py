"""Sum-product on the bilayer graph for any alphabet: working memory, and the choice of kernel."""

import functools
import math
from collections.abc import Callable

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab_plugins.decoders.kernels.message_passing import field_spa, ternary_spa
from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import make_layer
from barrierlab_plugins.decoders.kernels.message_passing.lanes import Work
from barrierlab_plugins.decoders.kernels.message_passing.odds import odds_array, odds_of_logs


def bilayer_sum_product(
    indicator: ParityChecks, *residuals: ParityChecks, layered: bool
) -> Callable[[Work, np.ndarray, type, bool], None]:
    """A function that decodes a batch from the logs (rows, Q) of prior × likelihood, in a type.

    Only for Q = 3 may the messages be `paired`.
    """
    n, alphabet = indicator.n, math.prod(checks.field for checks in residuals) + 1
    propagate = ternary_spa.propagate if alphabet == 3 else field_spa.propagate

    @functools.cache
    def memory(dtype: type, paired: bool) -> tuple:
        residual = (
            make_layer(*residuals[0].unsigned(), dtype, paired)
            if alphabet == 3
            else field_spa.make_factors(residuals, dtype, layered=layered)
        )
        scores, (merged, totals) = (odds_array(count, n, dtype=dtype) for count in (alphabet, 2))
        updated = totals if layered else odds_array(n, dtype=dtype)
        layer = make_layer(*indicator.unsigned(), dtype, paired)
        return layer, residual, scores, merged, totals, updated

    def run(work: Work, logs: np.ndarray, dtype: type, paired: bool) -> None:
        inputs = np.stack([odds_of_logs(of_symbol, dtype) for of_symbol in logs.T])
        propagate(work, inputs, *memory(dtype, paired), layered)

    return run
