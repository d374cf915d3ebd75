# The synthetic village without a planner's rules. Release 847bea4 reads it too, so their times compare.
version: 1
name: village_plain
streets: {file: ../../cases/village/streets.geojson}
consumers: {file: ../../cases/village/buildings.geojson}
producers:
  - name: boiler
    at: [500930, 5500560]
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.07
    capacity_cost_eur_per_kw: 225
  - name: dairy                            # waste heat: cheap, but cooler and limited
    at: [499990, 5500110]
    supply_temperature_c: 68
    heat_cost_eur_per_kwh: 0.015
    max_capacity_kw: 700
    fixed_cost_eur: 150000
time_series:
  weather: ../../cases/village/weather.csv
  representative_periods: 3
