"""`dhn-solve check`."""

from pathlib import Path

import click

import dhn_pyomo
from dhn_pyomo.cli import options
from dhn_pyomo.cli.terminal import out_folder, say, say_table


@click.command("check")
@options.case
@options.out
@options.overrides
@options.debug
def command(case_file: Path, out: Path | None, overrides: tuple[str, ...]) -> None:
    """Report every problem in a case, and draw its streets.

    It solves nothing. The map marks gaps, islands and buildings that no street reaches.
    """
    from dhn_pyomo.report.check_page import listed, size_tiles, verdict

    report = dhn_pyomo.check(case_file, overrides)
    inspection = report._inspection
    if tiles := size_tiles(inspection):
        say(f"{inspection.name}\n", bold=True)
        say_table([(tile.label, tile.value) for tile in tiles])
        say()
    for severity in ("note", "warning", "error"):
        for message in listed(inspection, severity, most_repeats=5):
            say(f"{severity.capitalize()}: {message}")
    say(verdict(inspection), bold=True)
    if tiles or out:
        folder = report.write(out_folder(out, inspection.name, "_check"))
        say(f"Map and findings: {folder / 'check.html'}")
    click.get_current_context().exit(inspection.exit_status)
