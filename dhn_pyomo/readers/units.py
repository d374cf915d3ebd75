"""The units in which a file may give a quantity. Each is (factor, offset) to ours."""

from dhn_pyomo.readers.findings import listing

Conversion = tuple[float, float]

# By the ending of our name for the quantity; the first that fits counts.
UNITS: dict[str, dict[str, Conversion]] = {
    "_eur_per_kwh": {"EUR/kWh": (1, 0), "EUR/MWh": (1e-3, 0), "ct/kWh": (1e-2, 0)},
    "_eur_per_m": {"EUR/m": (1, 0), "EUR/km": (1e-3, 0)},
    "_w_per_m_k": {"W/mK": (1, 0), "kW/mK": (1e3, 0)},
    "_kwh": {
        "kWh": (1, 0),
        "Wh": (1e-3, 0),
        "MWh": (1e3, 0),
        "GWh": (1e6, 0),
        "MJ": (1 / 3.6, 0),
        "GJ": (1e3 / 3.6, 0),
    },
    "_kw": {"kW": (1, 0), "W": (1e-3, 0), "MW": (1e3, 0)},
    "_m2": {"m2": (1, 0), "ft2": (0.3048**2, 0)},
    "_m": {"m": (1, 0), "mm": (1e-3, 0), "cm": (1e-2, 0), "km": (1e3, 0), "in": (0.0254, 0), "ft": (0.3048, 0)},
    "_c": {"C": (1, 0), "K": (1, -273.15), "F": (5 / 9, -160 / 9)},
    "availability": {"fraction": (1, 0), "%": (1e-2, 0)},
}
SPELLINGS = {"kelvin": "k", "celsius": "c", "fahrenheit": "f", "percent": "%"}


def units_of(quantity: str) -> dict[str, Conversion]:
    return next((units for ending, units in UNITS.items() if quantity.endswith(ending)), {})


def known_unit(quantity: str, unit: str) -> str | None:
    """Our spelling of the unit, if the quantity has it."""
    plain = unit.casefold().replace("€", "eur").replace("°", "").replace("deg", "").replace(" ", "").removesuffix("/a")
    return next((known for known in units_of(quantity) if known.casefold() == SPELLINGS.get(plain, plain)), None)


def conversion(quantity: str, unit: str) -> Conversion:
    known, units = known_unit(quantity, unit), units_of(quantity)
    if known is None:
        choice = f"Choose from: {listing(units)}." if units else "It takes no unit."
        raise ValueError(f"'{unit}' is no unit of {quantity}. {choice}")
    return units[known]
