"""Finite fields as plain descriptions. Their arithmetic is in `kernels`."""

import operator
import sys
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from qsgraph.errors import FieldError

_PRIME_BITS = 26
# Miller-Rabin with these bases is a proof of primality below 2^64.
_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


@dataclass(frozen=True, slots=True)
class Field:
    """The field with `order` elements, which are named by the integers below it."""

    order: int

    @property
    def storage(self) -> np.dtype[Any]:
        """The narrowest integer type that holds every element."""
        return np.min_scalar_type(self.order - 1)

    def __str__(self) -> str:
        return f"GF({self.order})"


def as_field(field: object) -> Field:
    """Return the field that a `field=` argument names."""
    if isinstance(field, Field):
        return field
    if is_galois_class(field):
        return _prime_field(field.order)  # type: ignore[attr-defined]
    try:
        modulus = operator.index(field)  # type: ignore[arg-type]
    except TypeError:
        raise FieldError(
            f"field={field!r} is neither an integer nor a galois field class. "
            "Pass a prime, such as field=131071."
        ) from None
    return _prime_field(modulus)


def is_galois_class(candidate: object) -> bool:
    # galois is slow to import, and nobody holds one of its classes without having done so.
    galois = sys.modules.get("galois")
    return (
        galois is not None
        and isinstance(candidate, type)
        and issubclass(candidate, galois.FieldArray)
    )


def common_field(first: Field | None, second: Field | None) -> Field | None:
    """Return the field of two operands. None, the field of a bare symbol, fits any."""
    if first is None or first is second:
        return second
    if second is not None and first != second:
        raise FieldError(f"cannot mix {first} and {second}. Build both sides over one field.")
    return first


@lru_cache(maxsize=256)
def _prime_field(modulus: int) -> Field:
    if modulus.bit_length() > _PRIME_BITS and modulus > 0:
        raise FieldError(f"the field is too large: its modulus must be below 2^{_PRIME_BITS}.")
    if not _is_prime(modulus):
        raise FieldError(f"{modulus} is not prime. {_advice(modulus)}")
    return Field(modulus)


def _advice(modulus: int) -> str:
    if modulus > 1:
        for degree in range(2, modulus.bit_length()):
            base = round(modulus ** (1 / degree))
            if base**degree == modulus and _is_prime(base):
                return f"For the field with {modulus} elements, pass galois.GF({base}**{degree})."
    return "Pass a prime, such as field=131071."


def _is_prime(n: int) -> bool:
    if n < 2 or any(n % base == 0 for base in _WITNESSES):
        return n in _WITNESSES
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    odd = (n - 1) >> twos
    return all(
        pow(base, odd, n) == 1 or any(pow(base, odd << k, n) == n - 1 for k in range(twos))
        for base in _WITNESSES
    )
