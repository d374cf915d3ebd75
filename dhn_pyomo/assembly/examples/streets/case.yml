# A synthetic hamlet on street lines. Put your own files in the place of these.
# Paths are relative to this file. `dhn-solve check case.yml` reads everything and draws the candidate network.
version: 1
crs: EPSG:25832                    # for files that state none

streets:
  file: streets.geojson            # lines: GeoPackage, shapefile, GeoJSON, GeoParquet or OpenStreetMap
  # snap_tolerance_m: 0.5          # ends that miss another street by less are joined to it

consumers:
  file: buildings.csv              # points, footprints or a table, with peak_kw or annual_kwh
  # columns: {peak_kw: P_max}      # ours: yours
  # units: {peak_kw: W}

producers:
  - name: boiler
    at: [499980, 5600015]          # or file: plant.gpkg
    supply_temperature_c: 80
    heat_cost_eur_per_kwh: 0.05
    capacity_cost_eur_per_kw: 225
  # - name: waste_heat
  #   at: [500260, 5600135]
  #   supply_temperature_c: 70
  #   heat_cost_eur_per_kwh: 0.01
  #   max_capacity_kw: 200
  #   unavailable_in: [peak]

