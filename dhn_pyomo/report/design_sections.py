"""The sections that say what to build and what it costs."""

from typing import Any

from dhn_pyomo.report.design_charts import cost_breakdown, pipe_bill, pipe_lengths
from dhn_pyomo.report.network_map import network_map
from dhn_pyomo.report.page import Chart, Notes, PageSection, PageTable, Shares, Tile, Tiles
from dhn_pyomo.report.style import colour
from dhn_pyomo.report.wording import cost_parts, counted, digits, energy, for_whom, length, money, percent, power
from dhn_pyomo.results.tables import Tables

STOPPED_EARLY = {
    "time_limit": "The search reached its time limit. The design is verified; more time may give a cheaper one.",
    "interrupted": "The search was interrupted. The design is verified; a whole search may give a cheaper one.",
}


def overview(result: Tables) -> PageSection:
    summary = result.summary
    shares = [(name, share, colour(position)) for position, (name, share) in enumerate(summary["heat_share"].items())]
    warnings = [STOPPED_EARLY[summary["status"]]] if summary["status"] in STOPPED_EARLY else []
    caption = "Each line is a trench with a supply and a return pipe; its width shows their bore. Hover for details."
    return PageSection(
        "The design",
        _in_a_sentence(result),
        [
            Notes("Warnings", summary.get("warnings", ()), "error"),
            Notes("The search did not finish", warnings, "warning"),
            Tiles(_headline(summary, result.case)),
            Shares("Where the year's heat comes from", shares),
            Chart("The network", network_map(result), caption, is_map=True),
        ],
    )


def _in_a_sentence(result: Tables) -> str:
    summary = result.summary
    networks = "One network" if summary["networks"] <= 1 else f"{summary['networks']} separate networks"
    rings = f" with {counted(summary['loops'], 'ring')}" if summary["loops"] else ""
    plants = counted(int((result.producers["capacity_kw"] > 0).sum()), "plant")
    peak = power(result.periods["demand_kw"].max())
    sentence = (
        f"{networks}{rings} {'carries' if summary['networks'] <= 1 else 'carry'} heat from {plants} to "
        f"{counted(len(result.consumers), 'consumer')}, whose demand peaks at {peak}."
    )
    if summary["gap_to_bound"] is None:
        return sentence
    return f"{sentence} Its cost is at most {percent(summary['gap_to_bound'], 2)} above the optimum{for_whom(summary)}."


def _headline(summary: dict[str, Any], case: dict[str, Any]) -> list[Tile]:
    years, emitted_t = case.get("economics", {}).get("lifetime_years"), summary["co2_t_per_year"]
    per_mwh = f"a year; {digits(1e6 * emitted_t / summary['annual_heat_delivered_kwh'])} kg/MWh"
    return [
        Tile("Lifetime cost", money(summary["cost_eur"]["total"]), f"over {years} years" if years else ""),
        Tile("Cost of heat", f"{digits(summary['cost_eur_per_mwh'])} €/MWh", "delivered, levelised"),
        *[Tile("CO₂", f"{digits(emitted_t)} t", per_mwh)] * bool(emitted_t),
        Tile("Heat delivered", energy(summary["annual_heat_delivered_kwh"]), "a year"),
        Tile(
            "Trench length", length(summary["trench_length_m"]), f"mean bore {1000 * summary['mean_diameter_m']:.0f} mm"
        ),
        Tile("Heat losses", percent(summary["heat_loss_share"]), f"{energy(summary['annual_heat_loss_kwh'])} a year"),
        Tile("Linear heat density", f"{digits(summary['linear_heat_density_mwh_per_m'])} MWh/m", "of trench, a year"),
    ]


def costs(result: Tables) -> PageSection:
    summary, bill = result.summary, pipe_bill(result)
    total_eur, total_m = summary["cost_eur"]["total"], bill["length_m"].sum()

    def cost_row(name: str, eur: float) -> list[str]:
        share = eur / (total_eur or 1)
        return [name, f"{eur:,.0f}", f"{share * summary['cost_eur_per_mwh']:,.2f}", percent(share)]

    def bill_row(size: str, routes: int, length_m: float) -> list[str]:
        return [size, f"{routes:,}", f"{length_m:,.0f}", f"{2 * length_m:,.0f}"]

    cost_table = PageTable(
        "Costs in figures",
        ["Part", "Present value, €", "€/MWh", "Share"],
        [cost_row(*part) for part in cost_parts(summary["cost_eur"]).items()],
        width="half",
        total=cost_row("Total", total_eur),
    )
    bill_table = PageTable(
        "Bill of new pipes",
        ["Size", "Routes", "Trench, m", "Pipe, m"],
        [bill_row(*row) for row in bill.itertuples()],
        "Each trench holds two pipes.",
        "half",
        total=bill_row("Total", bill["routes"].sum(), total_m),
    )
    return PageSection(
        "Costs and pipes",
        "Investments count in full; heat, pumping and maintenance are discounted over the lifetime.",
        [
            Chart("Cost breakdown", cost_breakdown(result), width="half"),
            cost_table,
            Chart("Length by size", pipe_lengths(result), width="half"),
            bill_table,
        ],
    )
