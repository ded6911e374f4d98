"""The order in which to multiply a chain, chosen together with the formats."""

import heapq
from collections.abc import Callable, Sequence
from typing import TypeAlias

from qsgraph.passes.routes import Menu, cheapest

Multiply: TypeAlias = Callable[[Menu, Menu], Menu]

EXACT_LENGTH = 12


def order_chain(multiply: Multiply, factors: Sequence[Menu]) -> Menu:
    """Return the menu of the product: the best one for a short chain, in O(k log k) for any."""
    if len(factors) > EXACT_LENGTH:
        factors = _merge_greedily(multiply, factors, EXACT_LENGTH // 2)
    return _search(multiply, factors)


def _search(multiply: Multiply, factors: Sequence[Menu]) -> Menu:
    """Keep the best route to each interval in each format, in O(k³)."""
    k = len(factors)
    best = {(i, i + 1): factor for i, factor in enumerate(factors)}
    for length in range(2, k + 1):
        for start in range(k - length + 1):
            stop = start + length
            menus = [multiply(best[start, i], best[i, stop]) for i in range(start + 1, stop)]
            formats = {format: None for menu in menus for format in menu}
            best[start, stop] = {f: cheapest(m[f] for m in menus if f in m) for f in formats}
    return best[0, k]


def _merge_greedily(multiply: Multiply, factors: Sequence[Menu], length: int) -> list[Menu]:
    """Multiply the cheapest pair of neighbours until `length` factors remain.

    A vector sweeps through the chain, and factors of like orders form a balanced tree.
    """
    menus = dict(enumerate(factors))  # by the position of their first factor
    following = {i: i + 1 for i in menus}
    preceding = {i: i - 1 for i in menus}
    offers: list[tuple[float, int, int, Menu, Menu, Menu]] = []
    made = 0

    def offer(i: int) -> None:
        nonlocal made
        if i in menus and following[i] in menus:
            left, right = menus[i], menus[following[i]]
            product = multiply(left, right)
            extra = _seconds(product) - _seconds(left) - _seconds(right)
            made += 1
            # Rounding lets equal pairs tie, and so pair up from the left.
            heapq.heappush(offers, (float(f"{extra:.3e}"), i, made, left, right, product))

    for i in range(len(factors)):
        offer(i)
    while len(menus) > length:
        _, i, _, left, right, product = heapq.heappop(offers)
        if menus.get(i) is left and menus.get(following[i]) is right:
            absorbed = following[i]
            del menus[absorbed]
            menus[i], following[i] = product, following[absorbed]
            preceding[following[i]] = i
            offer(preceding[i])
            offer(i)
    return list(menus.values())


def _seconds(menu: Menu) -> float:
    return cheapest(menu.values()).seconds
