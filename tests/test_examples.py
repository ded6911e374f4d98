"""The examples check their own results, and exit with an error if one is wrong."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example_at_a_small_size(path, capsys):
    runpy.run_path(str(path))["main"](600)
    assert "checked" in capsys.readouterr().out
