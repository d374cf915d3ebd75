"""What each part of a design and each kWh costs over the lifetime, in today's euros."""

from dataclasses import dataclass

import numpy as np

from dhn_pyomo.core.design import Cost
from dhn_pyomo.core.problem import Commitment, Floats, Periods, Problem, Year
from dhn_pyomo.core.settings import Economics

Series = Periods | Year


def present_value_factor(economics: Economics) -> float:
    """f_OP: today's worth of one euro in every year of the lifetime."""
    return sum((1 + economics.interest_rate) ** -year for year in range(1, economics.lifetime_years + 1))


@dataclass(frozen=True, eq=False)
class Rates:
    """For one kWh in every year of the lifetime. Arrays are (periods or hours, producers)."""

    fuel_kwh: Floats
    energy_eur: Floats
    co2_eur: Floats
    co2_t_per_year: Floats
    first_year_eur: Floats
    """The energy's price as stated, for one year."""

    @property
    def eur(self) -> Floats:
        return self.energy_eur + self.co2_eur


class Prices:
    def __init__(self, problem: Problem) -> None:
        self._problem, routes, rules = problem, problem.routes, problem.pipes
        self.years = years = present_value_factor(problem.economics)
        self.co2_years = years
        self.period_hours = problem.operating_hours * problem.periods.weight
        """K ω: the hours a year for which each period stands."""

        self.priced_length_m = np.where(routes.existing, 0.0, routes.length_m * routes.cost_factor)
        self.pipe_upkeep = years * rules.upkeep_share_per_year
        """As a share of the investment."""
        self.trench_eur = (1 + self.pipe_upkeep) * self.priced_length_m * rules.trench_cost_eur_per_m
        """κ0 L of each route, with its upkeep."""
        self.bore_eur_per_m = (1 + self.pipe_upkeep) * self.priced_length_m * 2 * rules.diameter_cost_eur_per_m2
        """2 κ1 L of each route, with its upkeep."""

        self.existing_kw = problem.plant_column("existing_capacity_kw")
        upkeep = years * problem.plant_column("upkeep_share_per_year")
        self.capacity_upkeep_eur_per_kw = upkeep * problem.plant_column("capacity_cost_eur_per_kw")
        self.capacity_eur_per_kw = problem.plant_column("capacity_cost_eur_per_kw") + self.capacity_upkeep_eur_per_kw
        """With its upkeep."""
        self.plant_fixed_eur = problem.plant_column("fixed_cost_eur") * (self.existing_kw == 0)
        """A plant that stands already has paid it."""
        self.plant_upkeep_eur = years * problem.plant_column("maintenance_eur_per_year") + upkeep * self.plant_fixed_eur
        self.site_eur = self.plant_fixed_eur + self.plant_upkeep_eur
        """What it costs to have each plant at all."""

        self.pump_eur_per_kw = problem.pumps.capacity_cost_eur_per_kw
        substations, consumers = problem.substations, problem.consumers
        self.substation_eur = (
            substations.fixed_cost_eur * consumers.buildings + substations.capacity_cost_eur_per_kw * consumers.peak_kw
        )
        self._co2_eur_per_t, self.committed_eur = problem.economics.co2_price_eur_per_t, 0.0
        if problem.commitment is not None:
            self._commit(problem.commitment)

    def _commit(self, commitment: Commitment) -> None:
        """The planned plants are paid for in one sum, whatever the search does with them."""
        self.committed_eur = self.new_capacity_eur(commitment.capacity_kw) + self.site_eur.sum()
        self.committed_eur -= self.co2_years * commitment.co2_eur_per_t * commitment.co2_t
        self._co2_eur_per_t += commitment.co2_eur_per_t
        self.existing_kw = np.maximum(self.existing_kw, commitment.capacity_kw)
        self.plant_fixed_eur = self.plant_upkeep_eur = self.site_eur = np.zeros(len(self.site_eur))
        # A few periods overrate a base-load plant. So a further kW also pays back all the fuel that it could save.
        eur = self.heat_rates(self._problem.periods, self._problem.plant_column("coolest_supply_c")).eur
        dearest_eur = self.heat_rates(self._problem.periods, self._problem.plant_column("supply_temperature_c")).eur
        saved_eur = np.where(np.eye(eur.shape[1], dtype=bool), -np.inf, dearest_eur[:, None]).max(axis=2) - eur
        self.capacity_eur_per_kw = self.capacity_eur_per_kw + (self.capacity_eur_per_kw > 0) * (
            self.period_hours @ saved_eur.clip(min=0)
        )

    @property
    def heat_value_eur(self) -> Floats:
        """What each optional consumer's heat is worth; 0 for one that must be connected."""
        problem = self._problem
        return self.years * problem.annual_demand_kwh * np.nan_to_num(problem.consumers.alternative_cost_eur_per_kwh)

    def pipe_investment_eur_per_m(self, diameter_m: Floats) -> Floats:
        """Of a new route with a cost factor of 1."""
        rules, listed = self._problem.pipes, self._problem.listed_cost_eur_per_m(diameter_m)
        by_formula = rules.trench_cost_eur_per_m + 2 * rules.diameter_cost_eur_per_m2 * diameter_m
        return np.where(np.isnan(listed), by_formula, listed)

    def pipe_investment_eur(self, diameter_m: Floats) -> Floats:
        """Of each route; 0 where it is absent or exists already."""
        return np.where(diameter_m > 0, self.pipe_investment_eur_per_m(diameter_m) * self.priced_length_m, 0.0)

    def pipe_eur(self, diameter_m: Floats) -> Floats:
        """Of each route, with its upkeep."""
        return (1 + self.pipe_upkeep) * self.pipe_investment_eur(diameter_m)

    def new_capacity_eur(self, capacity_kw: Floats) -> float:
        return float(self.capacity_eur_per_kw @ np.maximum(capacity_kw - self.existing_kw, 0))

    def pumping_eur_per_kwh(self, series: Series) -> Floats:
        """For one kWh of electricity in every year."""
        return self.years * series.electricity_price_eur_per_kwh

    def rates(self, series: Series, fuel_kwh: Floats | float = 1.0, heat_kwh: float = 0.0) -> Rates:
        """For this much fuel, and the variable cost of this much heat. Electricity that is sold lowers the price."""
        problem, price = self._problem, series.electricity_price_eur_per_kwh
        bought = np.column_stack([plant.kind.electricity_eur_per_fuel_kwh(price) for plant in problem.plants])
        fuel_kwh = np.broadcast_to(fuel_kwh, bought.shape)
        co2_t = fuel_kwh * problem.plant_column("co2_kg_per_kwh") / 1000
        stated_eur = fuel_kwh * (series.heat_price_eur_per_kwh + bought)
        stated_eur += heat_kwh * problem.plant_column("variable_cost_eur_per_kwh")
        return Rates(fuel_kwh, self.years * stated_eur, self.co2_years * self._co2_eur_per_t * co2_t, co2_t, stated_eur)

    def first_year_eur(self, cost: Cost) -> dict[str, float]:
        """The cost of one year's operation at the stated prices, by part."""
        return {"heat": cost.heat / self.years, "pumping": cost.pumping / self.years, "co2": cost.co2 / self.co2_years}

    def heat_rates(self, series: Series, supply_c: Floats) -> Rates:
        """For a kWh of heat at these supply temperatures, whose last axis is the producers."""
        return self.rates(series, self._problem.fuel_per_heat(series, supply_c), heat_kwh=1.0)
