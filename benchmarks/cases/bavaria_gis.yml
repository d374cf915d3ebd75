# 200 buildings in Bavaria, from the GIS example of topotherm (MIT; roads from the Bayerische Vermessungsverwaltung),
# with a typical year for Uccle. The data lie beside the checkout. The boiler's figures are assumed.
version: 1
name: bavaria_gis
streets: {file: ../../../shared/data/topotherm_gis/roads.gpkg}
consumers:
  file: ../../../shared/data/topotherm_gis/sinks.gpkg
  columns: {peak_kw: ts_0, full_load_hours: flh_0}
producers:
  - name: boiler
    file: ../../../shared/data/topotherm_gis/source.gpkg
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.0319
    capacity_cost_eur_per_kw: 225
    fixed_cost_eur: 2200
    maintenance_eur_per_year: 235
time_series:
  weather: ../../../shared/data/weather_belgium/BEL_VLG_Uccle.064470_TMYx.2007-2021.epw
