"""What was released keeps working. The data here was written by that release, and never changes."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import qsgraph as qs
from tests.release import RELEASES, surface

HERE = Path(__file__).parent
RELEASED = {x: json.loads((HERE / f"{x}.json").read_text("utf-8")) for x in RELEASES}
FILES = {
    f"{x}/{name}": expected
    for x in RELEASES
    for name, expected in json.loads((HERE / "files" / x / "entries.json").read_bytes()).items()
}

each_release = pytest.mark.parametrize("release", RELEASES)


def accepts_every_call(old, new):
    """A parameter may be added if it has a default and moves no other."""
    positional = [x for x in old if x[1].startswith("POSITIONAL")]
    added = [x for x in new if x not in old]
    return (
        new[: len(positional)] == positional
        and all(x in new for x in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


@each_release
def test_every_name_takes_the_arguments_that_it_took(release):
    released, present = RELEASED[release]["names"], dict(surface.names())
    assert released.keys() - present.keys() == set()
    changed = [k for k, old in released.items() if not accepts_every_call(old, present[k])]
    assert changed == []


def test_the_check_notices_a_changed_signature():
    a, b = (["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"])
    assert accepts_every_call([a], [a, b])
    for old, new in (([a, b], [a]), ([b], [a, b]), ([], [a]), ([b], [[*b[:2], "2"]])):
        assert not accepts_every_call(old, new)


@each_release
def test_every_command_takes_the_flags_that_it_took(release):
    assert set(RELEASED[release]["flags"]) <= set(surface.flags())


@each_release
def test_a_seed_gives_the_same_matrix(release):
    assert dict(surface.seeded()) == RELEASED[release]["seeded"]


def described(field):
    if field == qs.QQ:
        return "QQ"
    return field if isinstance(field, int) else [field.order, int(field.irreducible_poly)]


@pytest.mark.parametrize("name", FILES)
def test_a_released_file_opens_whole(name):
    expected = FILES[name]
    given = expected.get("given")
    x = qs.load(HERE / "files" / name, field=qs.QQ if given == "QQ" else given)
    entries = np.frompyfunc(Fraction, 1, 1)(np.array(expected["entries"], object))
    assert x.to_numpy().tolist() == entries.tolist()
    assert (list(x.shape), x.format) == (expected["shape"], expected["format"])
    assert described(x.field) == expected["field"]


@pytest.mark.parametrize("name", [x for x in FILES if x.endswith(".qsg") and "repeats" not in x])
def test_the_release_can_still_read_what_is_written(name, tmp_path):
    qs.save(tmp_path / "again.qsg", qs.load(HERE / "files" / name))
    assert (tmp_path / "again.qsg").read_bytes() == (HERE / "files" / name).read_bytes()
