"""Entries, slices, diagonals and equality."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsgraph as qs
from tests import cases

P = 131071


def keys(n):
    bound = st.none() | st.integers(-n - 2, n + 2)
    spans = st.builds(slice, bound, bound, st.sampled_from([None, None, -1, 2, -3]))
    masks = cases.generators.map(lambda rng: rng.random(n) < 0.5)
    index = st.integers(-n, max(n - 1, 0))
    return spans | index | masks | st.lists(index, max_size=2 * n) if n else spans


@given(st.data(), cases.primes, cases.sizes)
def test_indexing_is_numpys(data, p, n):
    lazy, dense = data.draw(cases.expressions(p, n, n, depth=2))
    i, j = data.draw(keys(n)), data.draw(keys(n))
    for x in (lazy, lazy.evaluate("bruhat")):
        if np.ndim(i) and np.ndim(j):
            rows, columns = np.arange(n)[i], np.arange(n)[j]
            for key in (np.ix_(i, j), (rows[: len(columns)], columns[: len(rows)]), dense % 2 == 1):
                assert np.array_equal(x[key], dense[key])
        else:
            assert np.array_equal(x[i, j], dense[i, j])
        assert np.array_equal(x[..., j], dense[..., j])
        assert np.array_equal(x[i], dense[i])
        assert np.array_equal((x @ np.ones(n))[i], dense.sum(axis=1)[i] % p)


@given(st.data(), cases.primes, st.integers(1, 60))
def test_square_windows_stay_generators(data, p, size):
    lazy, dense = data.draw(cases.random(p, 120))
    i, j = (data.draw(st.integers(0, 120 - size)) for _ in range(2))
    window = lazy[i : i + size, j : j + size].evaluate("sss", ["sss"])
    assert np.array_equal(window, dense[i : i + size, j : j + size])


@given(st.data(), cases.primes, cases.sizes, st.booleans())
def test_diagonal_trace_and_equality(data, p, n, is_square):
    lazy, dense = data.draw(cases.expressions(p, n, n if is_square else 5, depth=2))
    assert np.array_equal(lazy.diagonal(), dense.diagonal())
    assert lazy.trace() == dense.trace() % p
    assert lazy.equals(dense) is lazy.equals(lazy.evaluate()) is True
    if dense.size:
        other = dense.copy()
        other.flat[data.draw(st.integers(0, dense.size - 1))] += 1
        assert lazy.equals(other) is False
    assert not lazy.equals(np.zeros((n + 1, n)))


def test_nothing_here_forms_a_large_square():
    n, half = 300_000, 150_000  # a dense matrix would take 360 GB
    a, j = qs.random(n, 2, 0, field=P), qs.exchange(n, field=P)
    x = a @ a.T + a
    stored, v = x.evaluate(), np.arange(half) % P
    column = (x @ np.eye(1, n, 7)[0]).to_numpy()
    assert x[n - 1, 7] == stored[-1, 7] == (j @ x)[0, 7] == column[-1]
    assert np.array_equal(stored[half : half + 900, :800][:, 7], column[half : half + 900])
    assert stored.trace() == int(stored.diagonal().sum()) % P
    assert (j @ stored).diagonal()[7] == column[n - 8]
    assert x.equals(stored)
    assert (j @ x).equals(j @ stored)
    assert not stored.equals(a)
    for rows in (slice(0, half), slice(3, half + 3), slice(half, n)):
        window = stored[rows, :half].evaluate()
        assert window.format == "bruhat"
        assert np.array_equal(window @ v, (stored[:, :half] @ v).to_numpy()[rows])


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ((3, 0), "out of range"),
        ((0, -4), "out of range"),
        ((0, 0, 0), "too many"),
        (slice(None, None, 0), "must be an integer, a slice"),
        ([0, 3], "out of range"),
        ([0.0], "must be an integer, a slice"),
        ([True, False], "does not fit"),
        (([0, 1], [0, 1, 2]), "do not pair up"),
        ([[0], [1]], "more than two dimensions"),
        (0.5, "must be an integer, a slice"),
    ],
)
def test_bad_indices(key, message):
    with pytest.raises(IndexError, match=message):
        qs.identity(3, field=P)[key]


@pytest.mark.parametrize("field", [2, qs.QQ])
def test_an_error_shows_an_index_as_rows_of_the_identity(field):
    A = qs.matrix(np.eye(9, dtype=int), field=field, name="A")
    for X in (A[:, [0, 2]], (A @ A + A.T)[[8, 0, 1, 5, 3]][:, 1:3]):
        with pytest.raises(qs.InconsistentSystemError, match=r"I\[\[") as error:
            X.solve_any(np.ones(X.shape[0], int)).evaluate()
        assert set(re.findall("[A-Za-z]+", str(error.value).partition(" has ")[0])) <= {*"AIT"}
