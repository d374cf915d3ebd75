"""Hourly demand from the weather, and profiles fitted to each consumer's peak and annual heat."""

import numpy as np
from scipy.sparse import csr_array

from dhn_pyomo.core.problem import HOURS, Floats, Ints

SMOOTHING_HOURS = 24


def synthetic_temperature_c() -> Floats:
    """A temperate year: seasons, day and night, and spells of warm and cold weather."""
    day = np.arange(HOURS) / 24
    winter = np.cos(2 * np.pi * (day - 20) / 365)
    night = np.cos(2 * np.pi * (day - 4 / 24))
    spells = sum(np.sin(2 * np.pi * cycles * day / 365 + cycles) for cycles in (11, 23, 47))
    return 10 - 8.5 * winter - (3.5 - 1.5 * winter) * night + (1.9 + 0.5 * winter) * spells


def weather_profile(outdoor_temperature_c: Floats, hot_water_share: float, heating_limit_c: float) -> Floats:
    """Constant hot water, plus space heating in proportion to max(0, limit - T) on the past day's mean T."""
    smoothed_c = np.mean([np.roll(outdoor_temperature_c, lag) for lag in range(SMOOTHING_HOURS)], axis=0)
    heating = np.maximum(heating_limit_c - smoothed_c, 0)
    if not heating.any():
        return np.ones_like(heating)
    return hot_water_share + (1 - hot_water_share) * heating / heating.mean()


def fit_profiles(shapes: Floats, shape: Ints, peak_kw: Floats, annual_kwh: Floats) -> tuple[Floats, csr_array, Floats]:
    """Profiles, their kW for each consumer, and each consumer's peak, which no hour exceeds.

    `shapes` is (hours, shapes) in any unit, and `shape` is each consumer's. The shape supplies a missing (NaN) peak or
    annual heat. With fewer full-load hours than its shape, a consumer reaches its peak only in the peak period. With
    more, a constant load takes the place of a part of the shape.
    """
    shapes = shapes / shapes.max(axis=0)
    shape_hours, running_hours = shapes.sum(axis=0)[shape], (shapes > 0).sum(axis=0)[shape]
    peak_kw = np.where(np.isnan(peak_kw), annual_kwh / shape_hours, peak_kw)
    hours = np.where(np.isnan(annual_kwh), shape_hours, annual_kwh / peak_kw)
    flat = np.flatnonzero((hours > shape_hours * (1 + 1e-9)) & (running_hours > shape_hours))
    constant = np.zeros(len(shape))
    constant[flat] = np.minimum((hours - shape_hours)[flat] / (running_hours - shape_hours)[flat], 1)
    shaped = np.minimum(hours / shape_hours, 1) - constant
    flattened, flat_shape = np.unique(shape[flat], return_inverse=True)
    profiles = np.hstack([shapes, shapes[:, flattened] > 0])
    rows, consumers = np.append(shape, shapes.shape[1] + flat_shape), np.append(np.arange(len(shape)), flat)
    kw = np.append(shaped, constant[flat]) * peak_kw[consumers]
    return profiles, csr_array((kw, (rows, consumers)), shape=(profiles.shape[1], len(shape))), peak_kw
