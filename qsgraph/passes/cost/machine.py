"""A model of the time that work takes."""

from operator import mul
from typing import NamedTuple

from qsgraph.base.sizes import Number
from qsgraph.formats.work import Work


class Machine(NamedTuple):
    """Seconds for each unit of `Work` in one kind of field, and for a step of a plan."""

    operation: float
    entry: float
    call: float
    scalar: float
    move: float
    element: float
    object: float = 1.0e-7
    limb: float = 1.0e-9
    step: float = 1.0e-5

    def seconds(self, work: Work) -> Number:
        return self.step + sum(map(mul, self, work))


# Rounded from `qsgraph.calibrate` on AMD's Zen 4 and Zen 5.
DEFAULT_MACHINES = {
    "small prime": Machine(1.1e-11, 3.2e-10, 6.0e-8, 3.2e-10, 3.2e-10, 1.0e-10),
    "split prime": Machine(2.5e-11, 3.2e-10, 1.3e-7, 6.0e-10, 3.0e-10, 8.0e-10),
    "word prime": Machine(1.0e-10, 1.2e-9, 1.1e-7, 2.0e-9, 5.0e-10, 1.3e-9),
    "binary": Machine(7.5e-11, 7.5e-10, 6.0e-8, 1.2e-9, 2.0e-10, 6.0e-10),
    "odd extension": Machine(1.4e-10, 1.8e-9, 2.5e-7, 2.0e-9, 3.0e-10, 1.8e-9),
}

# Any kind of field, before its kernels are compiled: NumPy for blocks, and Python for the rest.
INTERPRETER = Machine(1.5e-9, 2.0e-8, 2.0e-5, 4.0e-7, 3.0e-9, 1.0e-7)
