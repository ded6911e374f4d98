"""The field that a file declares, beside the one that the user asks for."""

import re

from qsgraph.base.advice import argument
from qsgraph.base.conway import usual_field
from qsgraph.base.errors import FieldError, FileFormatError
from qsgraph.base.extensions import is_generated
from qsgraph.base.fields import EXTENSION_BITS, QQ, Field, as_field, is_prime
from qsgraph.io.faults import choosing_rationals
from qsgraph.io.source import Source

_COMMENT = re.compile(rb"[#%]+\s*field\s*[:=]\s*GF\s*\(([^()]*)\)(.*)", re.IGNORECASE)
_RATIONAL_COMMENT = re.compile(rb"[#%]+\s*field\s*[:=]\s*(?:QQ|ZZ)\b", re.IGNORECASE)
_ORDER = re.compile(
    rb"""\s* (\d{1,30}) \s*
    (?: (?: \^ | \*\* ) \s* (\d{1,3}) \s* (?: ([-+]) \s* (\d{1,30}) \s* )? )?
    (?: , \s* (?: names? \s* = \s* )? ['"] \w+ ['"] \s* )?""",
    re.VERBOSE,
)


def required(source: Source, given: Field | None) -> Field:
    """Return the field for a file that declares none."""
    if given is None:
        raise FieldError(
            f"{source.name} does not say which field it is in. Pass {argument('field')} with a "
            f"prime, or {choosing_rationals()} for integers and fractions."
        )
    return given


def rational(source: Source, given: Field | None, offset: int | None = None) -> Field:
    """Return the field for rationals that we wrote. They may be read modulo a prime."""
    if given and given.degree > 1:
        raise _mismatch(source, given, QQ, offset)
    return given or QQ


def agreed(
    source: Source, given: Field | None, declared: Field, offset: int | None = None
) -> Field:
    """Return the finite field that a file declares, once it is known to be sound, and right."""
    if given == declared and not given.is_rational:
        return given
    try:
        _check(declared)
    except FieldError as error:
        raise source.error(f"its field is invalid: {error}", offset) from None
    if given is None:
        return declared
    raise _mismatch(source, given, declared, offset)


def of_order(source: Source, given: Field | None, order: int, offset: int) -> Field:
    """Return the field for a file that declares only the number of its elements."""
    if given and given.order == order > 0:
        return given
    p, degree = _as_power(order)
    try:
        check_size(p, degree)
    except FieldError as error:
        raise source.error(f"its field is invalid: {error}", offset) from None
    return agreed(source, given, usual_field(p, degree), offset)


def modulo(source: Source, given: Field | None, modulus: int, offset: int) -> Field:
    """Return the field of the integers modulo a number, which must be prime."""
    if modulus < 2**64 and not is_prime(modulus):
        cause = f"the integers modulo {modulus} are no field, since {modulus} is not prime."
        raise source.error(cause, offset)
    return of_order(source, given, modulus, offset)


def suggested(source: Source, given: Field | None, order: int, offset: int) -> Field:
    """Return the field for a file that mentions one. The user's prevails, with a warning."""
    if given is None or given.order == order:
        return of_order(source, given, order, offset)
    cause = f"the file mentions GF({order}), but is read over {given}, as was asked."
    source.doubt("field", f"{cause} For its own field, leave out {argument('field')}.", offset)
    return given


def in_comments(source: Source, given: Field | None, start: int) -> Field | None:
    """Heed a comment such as `% Field: GF(7)` above the first line of numbers from `start` on."""
    for line in source.lines():
        if line.start >= start and not line.is_comment:
            break
        if _RATIONAL_COMMENT.match(line.content):
            return given or QQ
        if (match := _COMMENT.match(line.content)) and (order := order_in(match[1])):
            field = suggested(source, given, order, line.start)
            if field.order == order and field.degree > 1:
                _check_encoding(source, given, match[2], line.start)
            return field
    return given


def order_in(text: bytes) -> int | None:
    """Return the number of elements in GF(text), such as 2^31 - 1."""
    if not (match := _ORDER.fullmatch(text)):
        return None
    base, exponent, sign, offset = match.groups()
    order = int(base) ** int(exponent or 1) + (int(sign + offset) if sign else 0)
    return min(order, 10**30)


def check_size(characteristic: int, degree: int) -> None:
    """Raise FieldError unless GF(characteristic^degree) exists and is within our limits."""
    if degree < 1:
        raise FieldError(f"no field has degree {degree}.")
    if degree > 1 and characteristic ** min(degree, 64) > 2**EXTENSION_BITS:
        raise FieldError(f"an extension field may have up to 2^{EXTENSION_BITS} elements.")
    as_field(characteristic)


def _mismatch(source: Source, given: Field, declared: Field, offset: int | None) -> FileFormatError:
    theirs, ours = (
        f"{field} with polynomial {field.polynomial}" if given.order == declared.order else field
        for field in (declared, given)
    )
    cause = f"the matrix is over {theirs}, but {ours} was asked for."
    return source.error(f"{cause} For its own field, leave out {argument('field')}.", offset)


def _check_encoding(source: Source, given: Field | None, rest: bytes, offset: int) -> None:
    """That comment is from QDistRnd, whose entries are by default logarithms."""
    if b"VectorInt" in rest and b"PrimitiveP" not in rest:
        return
    cause = (
        "under such a comment, entries may be powers of a primitive element, or depend on another "
        "polynomial. They are read as galois's integers"
    )
    if given is None or b"PowerInt" in rest:
        raise source.error(f"{cause} only if you remove it, and pass {argument('field')}.", offset)
    source.doubt("field", f"{cause}. If that is meant, remove the comment.", offset)


def _as_power(order: int) -> tuple[int, int]:
    for degree in range(order.bit_length() if 1 < order < 2**64 else 0, 1, -1):
        if (root := round(order ** (1 / degree))) ** degree == order:
            return root, degree
    return order, 1


def _check(field: Field) -> None:
    check_size(field.characteristic, field.degree)
    if field.degree == 1:
        if field.polynomial or field.generator:
            raise FieldError("a prime field has no polynomial and no generator.")
    elif not is_generated(field):
        raise FieldError(
            f"polynomial {field.polynomial} and generator {field.generator} do not give {field}."
        )
