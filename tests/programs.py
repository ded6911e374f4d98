"""Running the examples and the manual of a checkout: the present one, or that of a release."""

import doctest
import re
import runpy
import shlex
import shutil

import numpy as np
from click.testing import CliRunner

import qsgraph as qs
from qsgraph import cli


def examples(root):
    return sorted((root / "examples").glob("*.py"))


def pages(root):
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def snippets(root):
    return {
        f"{page.stem}-{i}": code
        for page in pages(root)
        for i, code in enumerate(blocks("python", page.read_text("utf-8")))
    }


def check_example(path, capsys):
    runpy.run_path(str(path))["main"](600)
    assert "checked" in capsys.readouterr().out


def check_snippet(code):
    assert "assert " in code
    exec(code, {"__name__": "__main__"})


def check_commands(root, page, tmp_path, monkeypatch):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    commands = "".join(blocks("console", page.read_text("utf-8"))).split("$ qsgraph ")[1:]
    assert commands
    for command, _, shown in (text.partition("\n") for text in commands):
        assert CliRunner().invoke(cli.main, shlex.split(command)).output == shown


def check_doctest(name, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("qsgraph.base.threads._chosen", None)
    monkeypatch.setattr("qsgraph.exec.machines.cache_folder", lambda: tmp_path)
    test = doctest.DocTestParser().get_doctest(text, {"np": np, "qs": qs}, name, None, 0)
    assert any(example.want for example in test.examples)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed
