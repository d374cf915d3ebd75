"""`make compare`: every formulation on the ring family and the benchmarks. Run again, it goes on where it stopped.

Further arguments go to `dhn-solve compare`, as in: python benchmarks/compare.py --time-limit 60
"""

import sys
from pathlib import Path

from dhn_pyomo.cli import main
from dhn_pyomo.comparison.rings import write_ring_case

ROOT = Path(__file__).parent.parent
JUNCTIONS = (7, 24, 56, 120, 248, 504)

if __name__ == "__main__":
    rings = [write_ring_case(ROOT / "out/rings", size, two) for size in JUNCTIONS for two in (False, True)]
    # Street cases whose data may not be shipped lie beside the checkout, if anywhere.
    folders = (ROOT.parent / "shared/benchmarks", ROOT / "benchmarks")
    benchmarks = {path.parent.name: path for folder in folders for path in sorted(folder.glob("*/case.yml"))}
    main(["compare", *map(str, [*rings, *benchmarks.values()]), "--out", str(ROOT / "out/compare"), *sys.argv[1:]])
