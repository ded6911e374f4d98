"""Multiply a chain of eight quasiseparable matrices, and check the product.

Usage: python examples/long_chain.py [n]
"""

import sys
import time

import numpy as np

import qsgraph as qs

P = 131071


def main(n: int = 100_000) -> None:
    factors = [qs.random(n, (2, 2), seed=i, field=P, name=f"A{i + 1}") for i in range(8)]
    plan = qs.prod(factors).plan()
    print(plan, end="\n\n", flush=True)

    for run in ("first run, which loads or compiles the kernels", "second run"):
        start = time.perf_counter()
        product = plan.run()
        print(f"{run}: {time.perf_counter() - start:.2f} s", flush=True)
    print(f"product: {product.format}, orders {product.orders()}, {product.nbytes:,} bytes")

    vectors = np.random.default_rng(0).integers(0, P, (n, 4))
    expected = vectors
    for factor in reversed(factors):
        expected = (factor @ expected).to_numpy()
    if not np.array_equal((product @ vectors).to_numpy(), expected):
        sys.exit("the product differs from the factors applied one by one")
    print("checked: the product equals the factors applied one by one to 4 random vectors")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
