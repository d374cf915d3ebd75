# The synthetic village under hourly prices of electricity, with a planner's rules. All prices are invented.
# The heat pump gains when electricity is cheap, and the engine when it is expensive. The tank lets both use those hours.
version: 1
name: power_market
streets: {file: ../village/streets.geojson}
consumers: {file: ../village/buildings.geojson}
producers:
  - name: boiler
    at: &site [500930, 5500560]
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.085
    co2_kg_per_kwh: 0.2
    capacity_cost_eur_per_kw: 100
  - name: heat_pump
    at: *site
    heat_pump: {carnot_efficiency: 0.5}
    supply_temperature_c: 75
    min_supply_temperature_c: 65
    co2_kg_per_kwh: 0.15
    capacity_cost_eur_per_kw: 800
    fixed_cost_eur: 50000
  - name: engine
    at: *site
    chp: {electrical_efficiency: 0.40}
    efficiency: 0.45
    supply_temperature_c: 85
    heat_cost_eur_per_kwh: 0.085
    variable_cost_eur_per_kwh: 0.008
    co2_kg_per_kwh: 0.2
    capacity_cost_eur_per_kw: 1200
    fixed_cost_eur: 50000
stores:
  - name: tank
    beside: heat_pump
    supply_temperature_c: 72
    capacity_cost_eur_per_kwh: 15
    fixed_cost_eur: 20000
    loss_share_per_hour: 0.0005
time_series:
  weather: ../village/weather.csv
  electricity_price_eur_per_kwh: electricity.csv
pipes:
  catalogue: dn
  friction: colebrook
  max_velocity_m_per_s: 3
  max_pressure_gradient_pa_per_m: 300
  soil_temperature_c: 10
substations:
  min_supply_temperature_c: 60
  min_differential_pressure_pa: 70000
  simultaneity: 0.62
pumps:
  max_differential_pressure_pa: 600000
  plant_pressure_drop_pa: 100000
economics:
  interest_rate: 0.04
