"""The report of one result: a list of sections, each made by one function."""

from collections.abc import Callable

from dhn_pyomo.report import design_sections, operation_sections, proof_sections
from dhn_pyomo.report.page import Section, render_page
from dhn_pyomo.results.tables import Tables

# A function returns None where its section does not apply.
SECTIONS: tuple[Callable[[Tables], Section | None], ...] = (
    design_sections.overview,
    design_sections.costs,
    operation_sections.producers,
    operation_sections.operation,
    operation_sections.year,
    proof_sections.search,
    proof_sections.verification,
    proof_sections.assumptions,
)


def result_page(result: Tables) -> str:
    sections = [section for make in SECTIONS if (section := make(result))]
    return render_page(result.summary["name"], "District heating network design", sections)
