from types import SimpleNamespace

import numpy as np
import pytest

from dhn_pyomo.supply.cuts import SizeChoice, cheapest

EUR_PER_SIZE, FIXED_EUR = np.array([120.0, 1500, 12]), np.array([5e4, 8e4, 3e3])
PEAK_KW, UNSERVED_EUR_PER_KW = 408, 3e5


@pytest.mark.parametrize("slope_at_nothing", [-3e5, -3e8, -3e10, -3e13])
def test_any_true_slope_at_a_size_of_zero_leads_to_the_same_sizes(slope_at_nothing):
    """A cheap boiler, a dear plant and a useless tank. Only the peak must be met."""

    def solve(sizes):
        short_kw = max(PEAK_KW - sizes[:2].sum(), 0)
        slopes = -UNSERVED_EUR_PER_KW * (short_kw > 0) * np.array([1.0, 1, 0])
        slopes = np.where(sizes > 0, slopes, slope_at_nothing)
        return SimpleNamespace(sizes=sizes, eur=1.4e6 + UNSERVED_EUR_PER_KW * short_kw, slopes=slopes)

    prices = SimpleNamespace(capacity_eur_per_kw=EUR_PER_SIZE, site_eur=FIXED_EUR, existing_kw=np.zeros(3))
    prices.new_capacity_eur = lambda sizes: EUR_PER_SIZE @ sizes
    choice = SizeChoice(prices, np.array([4e3, 4e3, 1e6]), np.array([150.0, 150, 3000]), [(), (), ()])
    found = cheapest(solve, choice, np.array([435.0, 0, 990]), tolerance_eur=100)
    assert found.sizes == pytest.approx([PEAK_KW, 0, 0], abs=1)
