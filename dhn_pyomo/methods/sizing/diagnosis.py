"""Says in words why the nearest design is not feasible."""

from dhn_pyomo.core.design import TOLERANCE, Check, Design
from dhn_pyomo.core.errors import InfeasibleError

_WORDING = {
    "demand": (
        "consumer '{place}' gets water at {value:.1f} °C but needs {limit:.1f} °C, {gap:.1f} K more",
        "raise a supply_temperature_c, or choose a substation for cooler water",
    ),
    "supply temperature limit": (
        "consumer '{place}' gets water at {value:.1f} °C, {gap:.1f} K below the least of {limit:.1f} °C",
        "raise a supply_temperature_c or lower substations.min_supply_temperature_c",
    ),
    "pressure limit": (
        "node '{place}' needs a differential pressure of {value:,.0f} Pa, {share} above the limit of {limit:,.0f} Pa",
        "raise pumps.max_differential_pressure_pa or allow wider pipes",
    ),
    "velocity limit": (
        "route '{place}' needs {value:.2f} m/s, {share} above the limit of {limit:g} m/s",
        "raise pipes.max_velocity_m_per_s or allow a wider pipe there",
    ),
    "pressure gradient limit": (
        "route '{place}' loses {value:,.0f} Pa/m, {share} above the limit of {limit:g} Pa/m",
        "raise pipes.max_pressure_gradient_pa_per_m or allow a wider pipe there",
    ),
    "producer flow limit": (
        "producer '{place}' must feed {value:.4g} m³/s, {share} above its limit of {limit:.4g} m³/s",
        "raise its max_capacity_kw or add a producer",
    ),
    "producer heat limit": (
        "producer '{place}' must give {value:,.1f} kW with the losses, {share} above its {limit:,.1f} kW",
        "raise its capacity or add a producer",
    ),
    "CO₂ cap": (
        "the producers emit {value:,.1f} t of CO₂, {gap:,.1f} t above the cap of {limit:,.1f} t",
        "raise economics.co2_cap_t_per_year or add a cleaner producer",
    ),
    "mass balance": (
        "no producer that can run reaches node '{place}'",
        "connect another producer, or make one available in this period",
    ),
}
_OTHER = (
    "the {kind} at '{place}' is {value:.4g} {unit} instead of {limit:.4g}",
    "try --effort thorough or another --seed",
)


def infeasible(nearest: Design, subject: str = "No feasible design was found") -> InfeasibleError:
    broken = [check for check in nearest.checks if check.excess > TOLERANCE]
    # A consumer that is cut off breaks every other balance too.
    causes = [check for check in broken if check.kind == "mass balance"]
    causes = causes or [check for check in broken if check.kind in _WORDING] or broken
    # Starved houses come first, since their open valves also raise the pressure.
    causes.sort(key=lambda check: (check.kind != "demand", -check.excess))
    lines = [f"- {describe(check)}" for check in causes[:8]]
    lines += [f"- and {len(causes) - 8} more."] * (len(causes) > 8)
    return InfeasibleError("\n".join([f"{subject}. With the limits allowed to stretch as little as possible:", *lines]))


def describe(check: Check) -> str:
    finding, fix = _WORDING.get(check.kind, _OTHER)
    text = finding.format(**vars(check), gap=abs(check.value - check.limit), share=f"{100 * check.excess:.3g} %")
    when = "Over the year" if check.kind == "CO₂ cap" else f"In period '{check.period}'"
    return f"{when}, {text}; {fix}."
