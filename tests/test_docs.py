"""The manual and the docstrings: their code runs, and they cover the public interface."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from projects import copy_of_checkout

import knotwise as kw
from knotwise import obstacle as ko
from knotwise.papers.table import CATALOGUE

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = {f"kw.{name}": getattr(kw, name) for name in kw.__all__ if name != "__version__"}
PUBLIC |= {f"ko.{name}": getattr(ko, name) for name in ko.__all__}
# A block is the content of a file if the text before it ends with the file's name and a colon.
BLOCK = re.compile(r"(?:`([\w/]+\.\w+)`:\n\n)?^```(\S*)[^\n]*\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# These commands run whole papers or the tests themselves, so they are only planned. Other tests run their targets.
LONG = re.compile(r"^(make .*|snakemake (--cores 8|--profile) .*)$", re.MULTILINE)
AFTER_THE_STUDIES = ("kw.load", "kw.StoredSolve")  # Their examples open a result of studies.md.


def run_docstring(name):
    tests = doctest.DocTestFinder().find(PUBLIC[name], name, globs={"np": np, "kw": kw, "ko": ko})
    results = [doctest.DocTestRunner().run(test) for test in tests]
    assert sum(result.attempted for result in results) > 0
    assert not any(result.failed for result in results)


def blocks_of(page):
    """The file, the language and the text of each block. Those for Sphinx have their language in braces."""
    return [block for block in BLOCK.findall(page.read_text(encoding="utf-8")) if not block[1].startswith("{")]


def run_commands(text, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["sh", "-e", "-c", LONG.sub(r"\1 --dry-run", text)]
    done = subprocess.run(command, cwd=folder, env=environment | {"MPLBACKEND": "Agg"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_every_block_on_the_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(copy_of_checkout(tmp_path).path)
    shutil.copytree(ROOT / "examples", "examples")
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, name)
    Path(".venv/bin").mkdir(parents=True)
    Path(".venv/bin/activate").touch()
    names, rules = {}, [path.read_text() for path in ROOT.glob("examples/**/*.smk")]
    for file, language, text in blocks_of(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            run_commands(text, tmp_path)
        else:
            assert text in rules or (ROOT / "examples/quotes.csv").read_text().startswith(text)
    for name in AFTER_THE_STUDIES if page.name == "studies.md" else ():
        run_docstring(name)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_listed_and_its_docstring_explains_every_argument(name):
    thing = PUBLIC[name]
    assert re.search(rf"^   {name[3:]}$", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE)
    if name not in ("ko.Solution", "kw.StoredSolve", "kw.Valuation") and not name.endswith(("Error", "Warning")):
        section = inspect.getdoc(thing).partition("Parameters\n----------\n")[2].partition("\n\n")[0]
        explained = re.findall(r"\w+", " ".join(re.findall(r"^([\w, ]+) :", section, re.MULTILINE)))
        assert sorted(explained) == sorted(inspect.signature(thing).parameters)
    assert not inspect.isfunction(thing) or "Returns\n-------" in inspect.getdoc(thing)


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in AFTER_THE_STUDIES])
def test_the_examples_in_a_docstring_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_docstring(name)


def test_every_key_of_a_case_is_documented():
    text = (ROOT / "docs/configuration.md").read_text(encoding="utf-8") + "".join(map(inspect.getdoc, PUBLIC.values()))
    fields = {name for kind in CATALOGUE.kinds_of(CATALOGUE.names) for name in kind.model_fields}
    assert [name for name in fields if not re.search(rf"\b{name}\b", text)] == []
