"""Rational matrices by python-flint, and cases that are hard for our primes."""

import math
from fractions import Fraction
from itertools import islice

import flint
import numpy as np

import qsgraph as qs
from qsgraph.rational import primes, router

OUR_PRIMES = list(islice(primes.primes(), 100))


def rational(data, **options):
    return qs.matrix(data, field=qs.QQ, **options)


def to_flint(a):
    a = np.asarray(a, object)
    return flint.fmpq_mat(*a.shape, [flint.fmpq(x.numerator, x.denominator) for x in a.flat])


def as_fraction(x):
    return Fraction(int(x.p), int(x.q))


def from_flint(a):
    return np.array(list(map(as_fraction, a.entries())), object).reshape(a.nrows(), a.ncols())


def det(a):
    return as_fraction(to_flint(a).det())


def rank(a):
    return to_flint(a).rref()[1]


def band(n, below, above, seed=0, most=100):
    i, j = np.indices((n, n))
    entries = np.random.default_rng(seed).integers(1 - most, most, (n, n))
    return np.where((i - j <= below) & (j - i <= above), entries, 0).astype(object)


def unlucky(count):
    """Return a number that vanishes modulo each of our first primes."""
    return math.prod(OUR_PRIMES[:count])


def force(monkeypatch, name):
    """Have the router take this method wherever it applies, or any of the fraction-free ones."""
    totals = router._Router._totals

    def is_forced(method):
        return method == name or (name == "fraction_free" and method.endswith(name))

    monkeypatch.setattr(router, "_WORTH_PRICING", -1)
    monkeypatch.setattr(
        router._Router,
        "_totals",
        lambda self, node, x: (not is_forced(x.method.name), totals(self, node, x)[1]),
    )


def methods(plan):
    return {step.operation.name for step in plan._planning.program.instructions}
