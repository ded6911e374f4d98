"""Symbols over the rationals. Only their entries will tell how many primes are needed."""

from typing import Any

from qsgraph.base.fields import Field
from qsgraph.exec.options import Options
from qsgraph.exec.planning import Planning, pickled_planning
from qsgraph.ir.nodes import Node
from qsgraph.rational.planning import check_options
from qsgraph.rational.residues import reduced, supply_for


class PlanningForOnePrime(Planning):
    def __init__(self, given: Node, options: Options) -> None:
        check_options(options)
        field = Field(next(supply_for(given)))
        super().__init__(reduced(given, field, is_named=False), options, field)
        self.written, self.field_name = given, "QQ"

    def __reduce__(self) -> tuple[Any, ...]:
        return pickled_planning(PlanningForOnePrime, self.written, self.options)
