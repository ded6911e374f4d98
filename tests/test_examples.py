"""The examples check their own results, and exit with an error if one is wrong."""

import re
import runpy
from pathlib import Path

import pytest

from qsgraph.graph import RULES

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example_at_a_small_size(path, capsys):
    runpy.run_path(str(path))["main"](600)
    assert "checked" in capsys.readouterr().out


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPETS = {
    f"{page.stem}-{i}": code
    for page in PAGES
    for i, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
}


@pytest.mark.parametrize("name", SNIPPETS)
def test_the_code_in_the_manual_runs_and_checks_itself(name):
    assert "assert " in SNIPPETS[name]
    exec(SNIPPETS[name], {"__name__": "manual"})


def test_the_index_of_the_paper_names_what_exists():
    text = (ROOT / "docs" / "paper.md").read_text("utf-8")
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("*.py"))
    assert all(f"def {name}(" in tests for name in re.findall(r"`(test_\w+)`", text))
    assert set(re.findall(r"rule `(\w+)`", text)) <= {rule.name for rule in RULES}
    for path in re.findall(r"`([\w/]+\.py)`", text):
        assert (ROOT / path).exists() or (ROOT / "qsgraph" / path).exists()
