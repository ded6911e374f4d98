import galois
import pytest

from qsgraph.base import conway
from qsgraph.base.extensions import is_generated
from qsgraph.base.fields import Field, as_field


@pytest.mark.parametrize(("p", "degree"), [(2, 2), (2, 8), (2, 20), (3, 12), (31, 4), (1021, 2)])
def test_the_table_gives_the_polynomial_of_galois(p, degree):
    digits = galois._databases.ConwayPolyDatabase().fetch(p, degree)
    assert conway._looked_up(p, degree) == sum(c * p**k for k, c in zip(*digits, strict=True))
    assert is_generated(conway.usual_field(p, degree))


def test_without_the_table_galois_is_asked(monkeypatch):
    quickly = conway.usual_field(2, 8)
    monkeypatch.setattr(conway, "_TABLE", "gone.db")
    assert conway._looked_up(2, 8) is None
    for field in (quickly, conway.usual_field(2, 8)):
        assert field == as_field(galois.GF(2**8)) == Field(2, 8, 0b100011101)
        assert field.to_galois() is galois.GF(2**8)
