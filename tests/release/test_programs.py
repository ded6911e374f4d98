"""Each release's examples and manual run on the present code.

They are taken from the history, so that none can be edited to fit.
"""

import io
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest

from tests import programs
from tests.release import RELEASES

REPOSITORY = Path(__file__).parents[2]
UNPACKED = tempfile.TemporaryDirectory()  # not a fixture, since the tests are named after its files


def unpacked(release):
    """Leave out the release's own source, which must not be imported in place of the present."""
    command = ["git", "archive", "--format=zip", release, "README.md", "docs", "examples"]
    try:
        archive = subprocess.run(command, cwd=REPOSITORY, capture_output=True, check=True).stdout
    except FileNotFoundError:
        cause = "git is not installed"
    except subprocess.CalledProcessError as error:
        cause = error.stderr.decode().strip()
    else:
        root = Path(UNPACKED.name) / release
        zipfile.ZipFile(io.BytesIO(archive)).extractall(root)
        return root
    pytest.fail(
        f"The release {release} cannot be read from the history ({cause}). These tests need "
        "a full clone: in a shallow one, run `git fetch --unshallow`.",
        pytrace=False,
    )


ROOTS = [unpacked(release) for release in RELEASES]


def in_each_release(find):
    """Parametrise a test by `root`, and by each `program` that `find(root)` has under a name."""
    found = [
        pytest.param(root, program, id=f"{root.name}-{name}")
        for root in ROOTS
        for name, program in find(root).items()
    ]
    assert found
    return pytest.mark.parametrize(("root", "program"), found)


def examples(root):
    return {path.stem: path for path in programs.examples(root)}


def pages_with_commands(root):
    pages = programs.pages(root)
    return {x.stem: x for x in pages if programs.blocks("console", x.read_text("utf-8"))}


def doctests(root):
    """The blocks under one heading were one docstring, so they share their names."""
    page = root / "docs" / "reference.md"
    sections = page.read_text("utf-8").split("\n### ") if page.exists() else []
    return {
        section.partition("\n")[0]: "\n".join(blocks)
        for section in sections
        if (blocks := programs.blocks("pycon", section))
    }


@pytest.fixture(autouse=True)
def among_the_released_files(root, monkeypatch):
    monkeypatch.chdir(root)


@in_each_release(examples)
def test_a_released_example_runs(program, capsys):
    programs.check_example(program, capsys)


@in_each_release(programs.snippets)
def test_the_code_in_a_released_manual_runs(program):
    programs.check_snippet(program)


@in_each_release(pages_with_commands)
def test_released_commands_print_what_the_manual_shows(root, program, tmp_path, monkeypatch):
    programs.check_commands(root, program, tmp_path, monkeypatch)


@in_each_release(doctests)
def test_an_example_in_a_released_reference_is_true(root, program, tmp_path, monkeypatch):
    programs.check_doctest(root.name, program, tmp_path, monkeypatch)
