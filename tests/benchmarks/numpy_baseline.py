"""The unit of speed: one J'' map by direct correlation in NumPy, on 31 bins, 128 radii and 360 angles."""

import os
import statistics
import time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
from numpy.lib.stride_tricks import sliding_window_view  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

STEPS = 360


def positive_map(counts: NDArray[np.float64], patterns: NDArray[np.float64]) -> NDArray[np.float64]:
    """Correlate each bin's series with each radius's pattern at every lag. Half the lags give the rest."""
    total = np.zeros((patterns.shape[1], STEPS))
    for series, rings in zip(counts, patterns, strict=True):
        lags = sliding_window_view(np.tile(series, 2), STEPS)[: STEPS // 2]
        z = np.einsum("rs,as->ra", rings, lags) / (np.linalg.norm(rings, axis=1, keepdims=True) * series.std(ddof=1))
        total += np.hstack([z.clip(min=0), z.clip(max=0)]) ** 2
    return total


def seconds_per_map() -> float:
    """The median CPU time of eleven maps."""
    rotation = np.arange(STEPS) * 2 * np.pi / STEPS
    x = np.pi * np.multiply.outer(15 / np.geomspace(4.1, 18.2, 31), np.linspace(0.01, 1.2, 128))[..., np.newaxis]
    patterns = np.sin(x * np.cos(rotation)) ** 2 * np.sin(12 * x * np.sin(rotation))
    counts = np.random.default_rng(1).standard_normal((31, STEPS))

    def once() -> float:
        before = time.process_time()
        positive_map(counts, patterns)
        return time.process_time() - before

    return statistics.median(once() for _ in range(11))


if __name__ == "__main__":
    print(f"{seconds_per_map():.4f}")
