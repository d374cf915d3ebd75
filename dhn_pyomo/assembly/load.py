"""From a case file to a frozen Case."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dhn_pyomo.assembly.assemble import assemble
from dhn_pyomo.assembly.document import Written, read_document
from dhn_pyomo.case.overrides import Overrides
from dhn_pyomo.case.schema import CaseSettings
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.core.settings import SolverChoice
from dhn_pyomo.district.catalogue_table import BUILT_IN, is_built_in
from dhn_pyomo.readers.findings import Findings
from dhn_pyomo.readers.paths import spelled_path

PATH_KEYS = ("file", "dhnx", "topotherm")
USERS_KEYS = ("where", "exclude", "columns", "types", "options", "cost_factors")


@dataclass(frozen=True, eq=False)
class Case:
    """A case file with all that it names read and checked."""

    path: Path
    settings: CaseSettings = field(repr=False)
    problem: Problem = field(repr=False)
    doubts: tuple[str, ...] = field(repr=False)
    """Those of the problem's notes that suggest a misread file: worth showing before a long search."""
    _written: Written = field(repr=False)
    """Keys that follow from others must follow an override too."""

    @property
    def solver(self) -> SolverChoice:
        choice = self.settings.solver
        return choice.model_copy(update={"file": choice.file and str(spelled_path(self.path.parent, choice.file))})

    def with_overrides(self, overrides: Overrides) -> "Case":
        """The case with these dotted keys changed. Its files are read again."""
        return _case(self._written.with_overrides(overrides), Findings())

    def resolved(self) -> dict[str, Any]:
        """Every setting, defaults filled in and paths absolute, so that it loads from any folder."""
        document = self.settings.model_dump(mode="json", exclude_none=True)
        document["name"] = self.problem.name
        if self.settings.pipes.catalogue and is_built_in(self.settings.pipes.catalogue):
            document["pipes"]["catalogue"] = BUILT_IN
        return _with_absolute_paths(document, self.path.parent)


def load_case(path: str | Path, overrides: Overrides = ()) -> Case:
    """Reads a case file, or the `case.yml` of a folder.

    Raises InputError with every problem found, or InfeasibleError if a quick check proves that no design exists.
    """
    findings = Findings()
    return _case(read_document(path, findings).with_overrides(overrides), findings)


def _case(written: Written, findings: Findings) -> Case:
    settings = findings.attempt(written.settings, findings)
    if settings is None:
        findings.raise_errors()
    assert settings is not None
    _, problem = assemble(settings, written.path.parent, findings)
    findings.raise_errors()
    assert problem is not None
    return Case(written.path, settings, problem, findings.doubts, written)


def _with_absolute_paths(value: Any, folder: Path, key: str = "") -> Any:
    if isinstance(value, dict) and key not in USERS_KEYS:
        return {name: _with_absolute_paths(item, folder, name) for name, item in value.items() if item != {}}
    if isinstance(value, list):
        return [_with_absolute_paths(item, folder) for item in value]
    return spelled_path(folder, value).as_posix() if key in PATH_KEYS and isinstance(value, str) else value
