import numpy as np

from barrierlab import simd


@simd.kernel
def _exercise(values, results):
    a, b = simd.load(values, 0), simd.load(values, 1)
    simd.store(results, 0, (a + b) * 2.0 - 1 / b)
    simd.store(results, 1, simd.select(a > b, simd.minimum(a, 0.5), simd.square_root(b * b)))
    simd.store(results, 2, simd.to_floats((simd.to_ints(a * 100) >> 2) & 7))
    simd.store(results, 3, simd.select(simd.mask_of(5), a, 0.0))
    return simd.lanes_of(a < 0.0)


def test_vector_operations_give_numpys_bits(rng):
    values, results = simd.lane_array(2), simd.lane_array(4)
    a, b = values[:] = rng.normal(size=values.shape).astype(np.float32)
    negative = _exercise(values, results)
    want = [
        (a + b) * 2 - 1 / b,
        np.where(a > b, np.minimum(a, 0.5), np.sqrt(b * b)),
        (a * 100).astype(int) >> 2 & 7,
        a * np.isin(np.arange(simd.LANES), [0, 2]),
    ]
    assert (results == want).all()
    assert negative == (a < 0) @ 2 ** np.arange(simd.LANES)
