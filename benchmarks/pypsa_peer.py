"""The supply year as PyPSA's linear programme. It runs in an environment of its own: python pypsa_peer.py FOLDER"""

import sys
from pathlib import Path

import pandas as pd
import pypsa

series = pd.read_csv(Path(sys.argv[1], "series.csv"))
price, cop = series["electricity_eur_per_kwh"], 0.5 * 348.15 / (75 - series["temperature_c"])
network = pypsa.Network()
network.set_snapshots(series.index)
network.add("Bus", "heat")
network.add("Load", "town", bus="heat", p_set=series["town"])
for name, eur_per_kw, eur_per_kwh in (
    ("boiler", 7, 0.061),
    ("heat_pump", 85, (price + 0.02) / cop + 0.003),
    ("engine", 75, (0.06 - 0.4 * price) / 0.45 + 0.005),
):
    network.add(
        "Generator", name, bus="heat", p_nom_extendable=True, capital_cost=eur_per_kw, marginal_cost=eur_per_kwh
    )
network.add(
    "Store", "tank", bus="heat", e_nom_extendable=True, e_cyclic=True, capital_cost=0.25, standing_loss=0.000077
)
status = network.optimize(solver_name="highs")
if status != ("ok", "optimal"):
    raise SystemExit(f"PyPSA ended with {status}")
print(f"cost_eur {network.objective}")
