"""FFLAS-FFPACK, built from peer.cpp and called in this process, so that both sides share inputs."""

import ctypes
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.timing import P, Timed, timed
from qsgraph.kernels.jit.cache import processor_features

_FLAGS = ["-O3", "-march=native", "-shared", "-fPIC"]
_LIBRARIES = ["-lopenblas", "-lgivaro", "-lgmpxx", "-lgmp"]
# For the widest vectors that a processor has, the cores of OpenBLAS that use them.
_RIGHT_CORES = {
    "+avx512f": ("SkylakeX", "Cooperlake", "SapphireRapids"),
    "+avx2": ("Haswell", "Zen"),
}


def built(source: Path, peer: str, packages: str, *libraries: str) -> ctypes.CDLL | None:
    """Return a driver, or say why there is none."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "driver.so")
        command = [os.environ.get("CXX", "c++"), *_FLAGS, source, "-o", target]
        try:
            subprocess.run(
                [*command, *libraries, *_LIBRARIES], check=True, capture_output=True, text=True
            )
            return ctypes.CDLL(target)
        except (OSError, subprocess.CalledProcessError) as error:
            cause = (getattr(error, "stderr", None) or str(error)).splitlines()[0]
            print(f"\n{peer} is left out, since its driver did not build: {cause}")
            print(f"On Debian it needs g++, libopenblas-dev, {packages}.")
            return None


@cache
def library() -> ctypes.CDLL | None:
    source = Path(__file__).with_suffix(".cpp")
    if not (driver := built(source, "FFLAS-FFPACK", "fflas-ffpack and libgivaro-dev")):
        return None
    threadpool_limits(1)
    driver.determinant.restype = ctypes.c_double
    driver.compress.restype = ctypes.c_void_p
    driver.openblas_get_corename.restype = ctypes.c_char_p
    _check_core(driver.openblas_get_corename().decode())
    return driver


def _check_core(core: str) -> None:
    """A peer on narrower vectors than ours would flatter every ratio."""
    print(f"\nFFLAS-FFPACK runs on OpenBLAS's {core} kernels.")
    right = next((c for flag, c in _RIGHT_CORES.items() if flag in processor_features()), (core,))
    if core not in right:
        raise SystemExit(
            f"This processor calls for {right[0]}. Unset OPENBLAS_CORETYPE or, if OpenBLAS "
            f"does not know the processor, set it to {right[0]}."
        )


def multiply(a: np.ndarray, b: np.ndarray) -> Timed:
    a, b, c = _balanced(a), _balanced(b), np.ones(a.shape)
    seconds, _ = timed(_call, "multiply", float(P), len(a), a, b, c)
    return seconds, _residues(c)


def determinant(a: np.ndarray) -> Timed:
    seconds, result = timed(_call, "determinant", float(P), len(a), _balanced(a))
    return seconds, int(result) % P


def invert(a: np.ndarray) -> Timed:
    inverse = _balanced(a)
    seconds, _ = timed(_call, "invert", float(P), len(a), inverse)
    return seconds, _residues(inverse)


class Generator:
    """A square matrix as its diagonal and two left triangular ones, J·lower and upper·J."""

    def __init__(self, a: np.ndarray) -> None:
        self.n, self.diagonal, self.seconds, self.triangles = len(a), a.diagonal(), 0.0, []
        for triangle in map(_balanced, (np.tril(a, -1)[::-1], np.triu(a, 1)[:, ::-1])):
            seconds, address = timed(_call, "compress", float(P), self.n, triangle)
            self.seconds += seconds
            self.triangles.append(ctypes.c_void_p(address))
            _call("make_compact", float(P), self.triangles[-1], triangle)

    def pivots(self, side: int) -> list[tuple[int, int]]:
        rows, columns = np.empty((2, self.n), np.uintp)
        rank = _call("pivots", self.triangles[side], rows, columns)
        return sorted(zip(rows[:rank].tolist(), columns[:rank].tolist(), strict=True))

    def apply(self, x: np.ndarray) -> Timed:
        """Only the two products are timed."""
        columns = x.reshape(self.n, -1)
        (lower, upper), seconds = np.ones((2, *columns.shape)), 0.0
        for triangle, source, y in zip(
            self.triangles, (columns, columns[::-1]), (lower, upper), strict=True
        ):
            seconds += timed(_call, "apply", float(P), triangle, y.shape[1], _balanced(source), y)[
                0
            ]
        image = _residues(lower[::-1] + upper + self.diagonal[:, None] * columns)
        return seconds, image.reshape(x.shape)

    def __del__(self) -> None:
        for triangle in self.triangles:
            _call("release", triangle)


def _call(name: str, *arguments: Any) -> Any:
    kinds = {int: ctypes.c_size_t, float: ctypes.c_double, np.ndarray: lambda array: array.ctypes}
    return getattr(library(), name)(*[kinds.get(type(x), lambda x: x)(x) for x in arguments])


def _balanced(a: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(a - P * (a > P // 2), np.float64)


def _residues(a: np.ndarray) -> np.ndarray:
    return a.astype(np.int64) % P
