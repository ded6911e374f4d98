"""What the operations on an echelon form do, in any field or on packed bits."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qsgraph.base.advice import advice
from qsgraph.base.errors import InconsistentSystemError, SingularMatrixError
from qsgraph.base.fields import Field
from qsgraph.base.sizes import INDEX_BYTES
from qsgraph.exec.memory import require_memory
from qsgraph.formats.banded.value import Banded
from qsgraph.formats.bruhat.value import Bruhat
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.echelon import answers, system
from qsgraph.formats.echelon.answers import Eliminated
from qsgraph.formats.echelon.elimination import Echelon
from qsgraph.formats.echelon.layout import Layout
from qsgraph.formats.echelon.packed import PackedEchelon
from qsgraph.formats.echelon.system import System
from qsgraph.formats.oblong.value import Oblong
from qsgraph.formats.sparse.value import Sparse, Triples
from qsgraph.formats.survey.value import to_system
from qsgraph.formats.value import Value
from qsgraph.ir.program import Declaration
from qsgraph.kernels import dense, entrywise
from qsgraph.passes.cost import echelons

_require = partial(require_memory, job="the null space")


def singular() -> SingularMatrixError:
    rank, any_solution = advice("rank()", "rank(...)"), advice("solve_any()", "solve_any(...)")
    return SingularMatrixError(
        f"is singular, so it has no inverse. {rank} says by how much, and {any_solution} finds a "
        "solution if there is one."
    )


def inconsistent(certificate: object) -> InconsistentSystemError:
    proof = advice(" The error's certificate is such a combination.", "")
    return InconsistentSystemError(
        "has no solution for this right side: a combination of the equations says that 0 is not "
        f"0.{proof}",
        certificate,
    )


def system_of(x: Banded | Bruhat | Dense | Oblong | Sparse) -> System:
    match x:
        case Banded():
            return system.of_band(x)
        case Dense():
            return system.of_array(x.field, x.entries)
        case Sparse():
            return to_system(x)
    return system.unfolded(x)


def _by(
    eliminate: Callable[[System], Eliminated], answer: Callable[..., Value]
) -> Callable[..., Value]:
    return lambda x, *others: answer(rows := system_of(x), eliminate(rows), *others)


def _rank(x: System, echelon: Eliminated) -> Dense:
    return Dense(x.field, np.array([[answers.rank(x, echelon)]], np.int64))


def _rank_profile(eliminate: Callable[[System], Eliminated], x: Banded | Dense | Sparse) -> Dense:
    if isinstance(x, Sparse):
        rows = System(x.field, x.shape, Layout.unsorted(x), [x.triples])
    else:
        rows = system_of(x)
    columns = eliminate(rows).pivots.columns
    return Dense(x.field, np.where(columns < rows.layout.stops, columns, -1)[:, None])


def _dense_rank_profile(x: Dense) -> Dense:
    rows, _, upper, columns = dense.pluq(x.field, x.entries)
    found = np.full((len(rows), 1), -1)
    found[rows[: len(upper)], 0] = columns[: len(upper)]
    return Dense(x.field, found)


def _determinant(x: System, echelon: Eliminated) -> Dense:
    return Dense(x.field, np.array([[answers.determinant(x, echelon)]], x.field.storage))


def _solve(x: System, echelon: Eliminated, y: Dense) -> Dense:
    if answers.rank(x, echelon) < x.shape[0]:
        raise singular()
    return _solve_any(x, echelon, y)


def _solve_any(x: System, echelon: Eliminated, y: Dense) -> Dense:
    return _consistent(x.field, answers.solve_any(x, echelon, y.entries))


def _consistent(field: Field, solution: dense.Solution) -> Dense:
    if solution.x is not None:
        return Dense(field, solution.x)
    assert solution.certificate is not None
    raise inconsistent(Dense(field, solution.certificate[:, None]))


def _dense_null_space(x: Dense) -> Dense | Sparse:
    field, (pivots, free, values) = x.field, dense.reduced_echelon(x.field, x.entries)
    shape, negated = (
        (x.shape[1], len(free)),
        entrywise.scale(field, field.characteristic - 1, values),
    )
    _require(32 * (values.size + len(free)))
    basis = Sparse(field, shape, Sparse.from_array(field, negated).with_rows_at(pivots).triples)
    units = Triples(free, np.arange(len(free), dtype=np.int32), np.ones(len(free), field.storage))
    return _smaller(basis.plus(Sparse(field, shape, units)))


def _null_space(x: System, echelon: Eliminated) -> Dense | Sparse:
    return _smaller(answers.null_space(x, echelon, _require))


def _smaller(x: Dense | Sparse) -> Dense | Sparse:
    field, size = x.field, x.shape[0] * x.shape[1]
    entries = np.count_nonzero(x.entries) if isinstance(x, Dense) else len(x.triples.values)
    if entries * (field.storage.itemsize + 2 * INDEX_BYTES) >= size * field.storage.itemsize:
        return Dense(field, x.expand())
    return x if isinstance(x, Sparse) else Sparse.from_array(field, x.entries)


ELIMINATIONS: dict[Declaration, Callable[..., Value]] = {
    echelons.echelon_rank: _by(Echelon.of, _rank),
    echelons.echelon_determinant: _by(Echelon.of, _determinant),
    echelons.echelon_solve: _by(Echelon.of, _solve),
    echelons.echelon_solve_any: _by(Echelon.of, _solve_any),
    echelons.echelon_null_space: _by(Echelon.of, _null_space),
    echelons.echelon_rank_profile: partial(_rank_profile, Echelon.of),
    echelons.packed_rank_profile: partial(_rank_profile, PackedEchelon.of),
    echelons.dense_rank_profile: _dense_rank_profile,
    echelons.packed_rank: _by(PackedEchelon.of, _rank),
    echelons.packed_determinant: _by(PackedEchelon.of, _determinant),
    echelons.packed_solve: _by(PackedEchelon.of, _solve),
    echelons.packed_solve_any: _by(PackedEchelon.of, _solve_any),
    echelons.packed_null_space: _by(PackedEchelon.of, _null_space),
    echelons.dense_solve_any: lambda x, y: _consistent(
        x.field, dense.solve_any(x.field, x.entries, y.entries)
    ),
    echelons.dense_null_space: _dense_null_space,
}
