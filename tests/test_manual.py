"""The manual says what the code does."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from oracles import ROOT

PAGES = [*ROOT.glob("*.md"), ROOT / "config/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'^```(python|sh|yaml)(?: title="(.+)")?\n((?s:.*?))^```', re.M)
SET_UP = ("make", "source ")  # .ci/run and the tests of installation run these


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name)
def test_the_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    names = {}
    for language, title, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(text, names)
        elif language == "sh":
            lines = [line for line in text.splitlines() if not line.startswith(SET_UP)]
            subprocess.run(["bash", "-ec", "\n".join(lines)], check=True)
        else:
            assert yaml.safe_load(text)
            assert title or not text.startswith("studies:"), "a study needs a file name to run"
            (tmp_path / (title or "fragment.yaml")).write_text(text)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_is_that_of_the_code():
    pages = runpy.run_path(ROOT / "docs/tools/reference.py")["pages"]()
    stale = [name(page) for page, text in pages.items() if page.read_text() != text]
    assert stale == [], "run `make docs`"
