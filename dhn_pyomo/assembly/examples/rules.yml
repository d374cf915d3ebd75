# A planner's usual design rules. Without them, the model's more generous defaults apply.
pipes:
  catalogue: dn                    # the steel series; or single, twin, or your own table of sizes
  max_velocity_m_per_s: 3
  max_pressure_gradient_pa_per_m: 300
  # trench_cost_eur_per_m: 501.3

substations:
  min_supply_temperature_c: 60     # for safe hot water; a bypass keeps remote houses this warm
  min_differential_pressure_pa: 70000   # 0.7 bar at every house
  # simultaneity: 0.62             # many houses together need less than the sum of their peaks

pumps:
  plant_pressure_drop_pa: 100000   # 1 bar is lost inside each plant

economics:
  lifetime_years: 30
  interest_rate: 0.05
