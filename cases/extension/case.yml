# The extension of an existing network, with optional consumers and candidate plants.
# All data are synthetic; ../make_synthetic.py writes them.
version: 1
name: extension
network: {nodes: nodes.csv, routes: routes.csv}   # with elevations, existing pipes, a railway crossing and a closed park
consumers: {file: consumers.csv}                  # those with an alternative_cost_eur_per_kwh are optional
time_series:
  weather: weather.csv
  electricity_price_eur_per_kwh: electricity.csv
  representative_periods: 3

producers:
  - name: boiler
    node: boiler_house
    supply_temperature_c: 90
    min_supply_temperature_c: 70
    heat_cost_eur_per_kwh: 0.05
    efficiency: 0.92
    co2_kg_per_kwh: 0.2
    existing_capacity_kw: 1200
    capacity_cost_eur_per_kw: 150
    maintenance_eur_per_year: 8000
  - name: heat_pump
    node: river
    supply_temperature_c: 75
    min_supply_temperature_c: 62
    heat_pump: {source_temperature_c: 10, carnot_efficiency: 0.55}
    co2_kg_per_kwh: 0.15                          # of its electricity
    max_capacity_kw: 800
    capacity_cost_eur_per_kw: 700
    fixed_cost_eur: 150000
  - name: wood_chips
    node: sawmill
    supply_temperature_c: 85
    heat_cost_eur_per_kwh: 0.04
    efficiency: 0.85
    max_capacity_kw: 600
    capacity_cost_eur_per_kw: 800
    fixed_cost_eur: 600000

pipes:
  catalogue: dn
  friction: colebrook
  max_velocity_m_per_s: 3
  max_pressure_gradient_pa_per_m: 300
  soil_temperature_c: 9
  upkeep_share_per_year: 0.01
substations:
  min_supply_temperature_c: 60
  simultaneity: 0.62
  fixed_cost_eur: 6000
  capacity_cost_eur_per_kw: 60
  types:
    old_town:                                     # old radiators
      primary_supply_temperature_c: 75
      primary_return_temperature_c: 53
      secondary_supply_temperature_c: 70
      secondary_return_temperature_c: 50
    new_quarter:                                  # floor heating
      primary_return_temperature_c: 31
      secondary_supply_temperature_c: 35
      secondary_return_temperature_c: 28
pumps:
  max_differential_pressure_pa: 600000
  capacity_cost_eur_per_kw: 1000
economics:
  co2_price_eur_per_t: 100
