"""The equations that lessons 1 and 2 derive, for the later lessons. They take numbers or Pyomo expressions."""

from math import pi

from course import (
    DENSITY_KG_PER_M3,
    PIPE_EUR_PER_M2,
    PRESENT_VALUE_YEARS,
    PUMPING_EUR_PER_KWH,
    TRENCH_EUR_PER_M,
    VISCOSITY_PA_S,
)
from pyomo.environ import exp, log, sqrt, tanh

FRICTION = 2 * 0.3164 * (4 * DENSITY_KG_PER_M3 / (pi * VISCOSITY_PA_S)) ** -0.25 * 8 * DENSITY_KG_PER_M3 / pi**2
"""Supply and return together lose FRICTION · q^1.75 / d^4.75 pascals a metre, in SI units."""
PUMPING = PRESENT_VALUE_YEARS * 2500 * PUMPING_EUR_PER_KWH * FRICTION / 1000
"""At 2,500 hours a year, a lifetime's pumping costs PUMPING · q^2.75 / d^4.75 euros a metre."""


def pipe_eur_per_m(diameter_m):
    return TRENCH_EUR_PER_M + 2 * PIPE_EUR_PER_M2 * diameter_m


def pressure_drop_pa_per_m(flow_m3_per_s, diameter_m):
    return FRICTION * flow_m3_per_s**1.75 / diameter_m**4.75


def resistance_m_k_per_w(diameter_m):
    return log(4 / (1.87 * diameter_m)) / (2 * pi) + log(1.87) / (2 * pi * 0.0225)


def needed_supply_c(peak_kw, heat_kw, drop_k):
    """The supply temperature at which a substation takes this heat from water that it cools by `drop_k`."""
    load = heat_kw / peak_kw
    radiator_return_c = 20 + 15 / (exp(log(35 / 20) / load ** (1 / 1.2)) - 1)
    lmtd_k = load * (5 - 2) / log(5 / 2)
    z = sqrt(((drop_k - 15) / (2 * lmtd_k)) ** 2 + 1e-8)
    return radiator_return_c + (drop_k + 15) / 2 + lmtd_k * z / tanh(z)
