"""How far a mean over records can be trusted."""

from collections.abc import Sequence

import numpy as np

from boards.errors import FecgError

RESAMPLES = 10_000


def mean_with_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The mean of one figure over records, and the ends of its 95 % confidence interval.

    The interval is a seeded percentile bootstrap, which unlike Student's cannot reach past 100 %. It takes
    the records to be independent, and is too narrow for fewer than about ten. For one record it is NaN.

    Args:
        values: The figure for each record, such as its F1.

    Example:
        >>> mean, low, high = mean_with_interval([99.0, 100.0, 92.0, 97.0])
        >>> mean, low < mean < high
        (97.0, True)
    """
    figures = np.sort(np.asarray(values, dtype=float))  # so that the order of the records changes nothing
    if not len(figures):
        raise FecgError("a mean needs at least one record")
    if len(figures) == 1:
        return float(figures[0]), np.nan, np.nan
    random = np.random.default_rng(0)
    means = [random.choice(figures, len(figures)).mean() for _ in range(RESAMPLES)]
    low, high = np.percentile(means, [2.5, 97.5])
    return float(figures.mean()), float(low), float(high)
