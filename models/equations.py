"""The equations that lessons 1 and 2 derive, for the later lessons. They take numbers or Pyomo expressions."""

from math import pi

import course
from pyomo.environ import exp, log, sqrt, tanh

_REYNOLDS_PER_FLOW = 4 * course.DENSITY_KG_PER_M3 / (pi * course.VISCOSITY_PA_S)  # Re is this times q / d
FRICTION = 2 * course.BLASIUS_FACTOR * _REYNOLDS_PER_FLOW**-0.25 * 8 * course.DENSITY_KG_PER_M3 / pi**2
"""Supply and return together lose FRICTION · q^1.75 / d^4.75 pascals per metre, with q in m³/s and d in m."""
PUMPING = course.PRESENT_VALUE_YEARS * course.FULL_LOAD_HOURS * course.PUMPING_EUR_PER_KWH * FRICTION / 1000
"""Over the lifetime, pumping costs PUMPING · q^2.75 / d^4.75 euros per metre of route."""

# The substation of lesson 2, with its temperatures at peak load.
PRIMARY_IN_C, PRIMARY_OUT_C = 60, 42
RADIATOR_IN_C, RADIATOR_OUT_C, ROOM_C = 55, 40, 20
RISE_K = RADIATOR_IN_C - RADIATOR_OUT_C
RADIATOR_EXPONENT = 1.2
SMOOTHING = 1e-8


def pipe_eur_per_m(diameter_m):
    """The investment in one metre of route: the trench and two pipes."""
    return course.TRENCH_EUR_PER_M + 2 * course.PIPE_EUR_PER_M2 * diameter_m


def pressure_drop_pa_per_m(flow_m3_per_s, diameter_m):
    """In the supply pipe and the return pipe together."""
    return FRICTION * flow_m3_per_s**1.75 / diameter_m**4.75


def resistance_m_k_per_w(diameter_m):
    """The thermal resistance of one pipe: that of the ground plus that of the insulation."""
    ground = log(4 * course.DEPTH_M / (course.JACKET_RATIO * diameter_m)) / (2 * pi * course.GROUND_W_PER_M_K)
    return ground + log(course.JACKET_RATIO) / (2 * pi * course.INSULATION_W_PER_M_K)


def log_mean(first, second):
    return (first - second) / log(first / second)


def needed_supply_c(peak_kw, heat_kw, drop_k):
    """The supply temperature at which a substation takes `heat_kw` from water that it cools by `drop_k`."""
    load = heat_kw / peak_kw
    radiator_lmtd_k = log_mean(RADIATOR_IN_C - ROOM_C, RADIATOR_OUT_C - ROOM_C) * load ** (1 / RADIATOR_EXPONENT)
    radiator_return_c = ROOM_C + RISE_K / (exp(RISE_K / radiator_lmtd_k) - 1)
    exchanger_lmtd_k = load * log_mean(PRIMARY_IN_C - RADIATOR_IN_C, PRIMARY_OUT_C - RADIATOR_OUT_C)
    z = sqrt(((drop_k - RISE_K) / (2 * exchanger_lmtd_k)) ** 2 + SMOOTHING)
    return radiator_return_c + (drop_k + RISE_K) / 2 + exchanger_lmtd_k * z / tanh(z)
