"""What a new process waits for, from its launch to its exit."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import P, best_times, ms, table, timed

IMPORTS = "import numpy as np, qsgraph as qs"
CYCLE = Path(__file__).parents[1] / "examples" / "cycle.mtx"
BYTES = Path(__file__).with_name("bytes.txt")
PLAN = "A = qs.symbol('A', 3000, 4); print((A @ A.T).plan())"
DENSE = "A = qs.matrix(np.random.default_rng(0).integers(0, 99, (50, 50)), field={})"
INFO = "from qsgraph.cli import main; main(['info', {!r}, '--field', '{}'])"
SMALL = {
    "`qsgraph info`, 6 x 6": INFO.format(str(CYCLE), P),
    "the same over GF(2⁸), 3 x 3": INFO.format(str(BYTES), "2^8"),
    "an inverse of orders 4, n = 50": f"qs.random(50, 4, seed=0, field={P}).inv().evaluate()",
    "a dense null space over GF(2), 40 x 50": f"{DENSE.format(2)}; A[:40].null_space()",
    "a dense inverse over QQ, n = 50": f"{DENSE.format('qs.QQ')}; A.inv().evaluate()",
    "a characteristic polynomial over QQ, n = 50": f"{DENSE.format('qs.QQ')}; A.charpoly()",
    "det(A + x·Aᵀ) over QQ, n = 50": f"{DENSE.format('qs.QQ')}; qs.det_polynomial([A, A.T])",
}
LARGE = {
    "a tridiagonal solve, n = 10^6": (
        f"T = qs.banded({{-1: -1, 0: 2, 1: -1}}, n=10**6, field={P}); "
        "T.solve(np.arange(10**6)).to_numpy()"
    ),
    "a product of orders 4, n = 100,000": (
        f"A = qs.random(100_000, 4, seed=0, field={P}); (A @ A.T).evaluate()"
    ),
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Bytecode is kept, as it is for any installed package.
        settings = os.environ | {"PYTHONPYCACHEPREFIX": folder}
        settings.pop("PYTHONDONTWRITEBYTECODE", None)

        def launch(code: str, cache: str = "empty") -> None:
            subprocess.run(
                [sys.executable, "-c", code],
                env=settings | {"QSGRAPH_CACHE_DIR": os.path.join(folder, cache)},
                check=True,
                capture_output=True,
            )

        jobs = {
            "`import numpy`": partial(launch, "import numpy"),
            "`import qsgraph`": partial(launch, "import qsgraph"),
            "a plan on symbols": partial(launch, f"{IMPORTS}; {PLAN}"),
        }
        for name, code in SMALL.items():  # which compile nothing, so their cache stays empty
            jobs[f"{name}, empty cache"] = partial(launch, f"{IMPORTS}; {code}")
        best_times(*jobs.values(), rounds=1)
        assert not list(Path(folder).rglob("*.nbc"))
        cold = {}
        for k, (name, code) in enumerate(LARGE.items()):
            job = jobs[f"{name}, warm cache"] = partial(launch, f"{IMPORTS}; {code}", str(k))
            cold[f"{name}, empty cache"], _ = timed(job)
        times = best_times(*jobs.values(), rounds=5)
    rows = [*zip(jobs, times, strict=True), *cold.items()]
    cells = ((name, ms(seconds), f"{seconds / times[0]:.1f}") for name, seconds in rows)
    table("Start-up", ("process", "time", "ratio"), cells)
