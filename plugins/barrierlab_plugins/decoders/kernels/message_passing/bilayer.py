"""Sum-product on the bilayer graph for any alphabet: working memory, and the choice of kernel."""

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
) -> Callable[[Work, np.ndarray], None]:
    """A function that decodes a batch from the logs (rows, Q) of prior × likelihood."""
    n, alphabet = indicator.n, math.prod(checks.field for checks in residuals) + 1
    propagate = ternary_spa.propagate if alphabet == 3 else field_spa.propagate
    layers = (
        make_layer(*indicator.unsigned()),
        make_layer(*residuals[0].unsigned())
        if alphabet == 3
        else field_spa.make_factors(residuals, layered=layered),
    )
    scores, (merged, totals) = odds_array(alphabet, n), odds_array(2, n)
    updated = totals if layered else odds_array(n)

    def run(work: Work, logs: np.ndarray) -> None:
        inputs = np.stack([odds_of_logs(of_symbol) for of_symbol in logs.T])
        propagate(work, inputs, *layers, scores, merged, totals, updated, layered)

    return run
