"""Imports run one way, in the order of docs/architecture.md."""

import re

from tests.examples import ROOT

PACKAGE = ROOT / "dhn_pyomo"


def layers():
    table = (ROOT / "docs/architecture.md").read_text().split("## Layers")[1].split("##")[0]
    rows = [re.findall(r"`(\w+)(?:/|\.py)`", line.split("|")[1]) for line in table.splitlines() if line[:3] == "| `"]
    return {name: depth for depth, names in enumerate(rows) for name in names}


def at_run_time(path):
    return re.sub(r"^if TYPE_CHECKING:\n(    .*\n)+", "", path.read_text(), flags=re.M)


def test_a_package_imports_only_from_those_below_it():
    depth, upward = layers(), []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        is_shared_type = depth.get(own) == max(depth.values())
        # Text is searched, not the syntax tree, because some modules are named in strings and loaded late.
        for used in set(re.findall(r"(?:dhn_pyomo\.|from dhn_pyomo import )(\w+)", at_run_time(path))) & set(depth):
            if not own.startswith("__") and used != own and depth[used] < depth[own] + (not is_shared_type):
                upward.append(f"{path.relative_to(ROOT)} imports {used}")
    assert not upward
