# The villages of Liechtenstein's valley floor, from an OpenStreetMap extract of 2015 (ODbL, © OpenStreetMap
# contributors), with a typical year for Uccle. The data lie beside the checkout.
# Demand is estimated from the footprints, and the six plants are invented.
version: 1
name: town
area:
  polygon: [[9.47, 47.05], [9.52, 47.05], [9.52, 47.08], [9.536, 47.095], [9.536, 47.12], [9.528, 47.135],
            [9.53, 47.15], [9.52, 47.18], [9.55, 47.18], [9.575, 47.21], [9.575, 47.25], [9.52, 47.25], [9.47, 47.19]]
streets:
  file: ../../../shared/data/osm_liechtenstein/liechtenstein-latest.osm.pbf
  ignore_islands: true
consumers:
  file: ../../../shared/data/osm_liechtenstein/liechtenstein-latest.osm.pbf
  max_service_length_m: 100
  leave_out_unreachable: true
producers:
  - name: balzers
    at: [9.499, 47.068]
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.0319
    capacity_cost_eur_per_kw: 225
    fixed_cost_eur: 2200
    maintenance_eur_per_year: 235
  - name: triesen
    at: [9.524, 47.108]
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.03
    capacity_cost_eur_per_kw: 225
    fixed_cost_eur: 2200
    maintenance_eur_per_year: 235
  - name: vaduz
    at: [9.517, 47.137]
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.0319
    capacity_cost_eur_per_kw: 225
    fixed_cost_eur: 2200
    maintenance_eur_per_year: 235
  - name: schaan
    at: [9.505, 47.168]
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.025
    capacity_cost_eur_per_kw: 225
    fixed_cost_eur: 2200
    maintenance_eur_per_year: 235
  - name: eschen
    at: [9.518, 47.209]
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.0319
    capacity_cost_eur_per_kw: 225
    fixed_cost_eur: 2200
    maintenance_eur_per_year: 235
  - name: ruggell
    at: [9.526, 47.237]
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.035
    capacity_cost_eur_per_kw: 225
    fixed_cost_eur: 2200
    maintenance_eur_per_year: 235
time_series:
  weather: ../../../shared/data/weather_belgium/BEL_VLG_Uccle.064470_TMYx.2007-2021.epw
