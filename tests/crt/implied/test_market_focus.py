"""Focused futures, against the closed forms of the prior."""

import numpy as np
import pytest

from xlrisk.crt.implied.market_law.focus import focused_futures
from xlrisk.crt.implied.market_law.futures import draw_futures
from xlrisk.crt.implied.market_law.settings import LawSettings


def normals(futures):
    """Of the speed and the routine rate: each is standard under the central prior."""
    return np.log(futures.drivers.speed) / 0.45, futures.log_routine - np.log(0.0007)


def tilted(futures, *shifts):
    """An exponential tilt moves a standard normal's mean by its multiplier."""
    logs = futures.log_weights(futures.settings.priors[0]) + np.dot(shifts, normals(futures))
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


@pytest.mark.parametrize("shifts", [(5, 5), (-6, 0), (0, 7), (4, -4)])
def test_a_law_far_from_the_prior_is_found(shifts):
    def miss(futures):
        return np.abs(normals(futures) @ tilted(futures, *shifts) - shifts).max()

    seeds = [LawSettings(seed=seed) for seed in range(5)]
    focused = [focused_futures(own, lambda f: tilted(f, *shifts)) for own in seeds]
    assert max(map(miss, focused)) < 0.1
    assert max(miss(draw_futures(own)) for own in seeds) > 0.3


def test_focused_futures_still_give_the_prior():
    """Crises come at 4% a year, with a lognormal size, and last from 24 to 84 months, evenly."""
    futures = focused_futures(LawSettings(paths=65_536), lambda f: tilted(f, 5, 5))
    weights, drivers = tilted(futures, 0, 0), futures.drivers
    assert weights @ (drivers.crisis_start < 60) == pytest.approx(1 - np.exp(-0.2), abs=0.005)
    assert weights @ drivers.crisis_months == pytest.approx(54, abs=0.3)
    assert weights @ futures.log_crisis_size == pytest.approx(np.log(0.06), abs=0.02)
    assert np.square(normals(futures)) @ weights == pytest.approx([1, 1], abs=0.02)
