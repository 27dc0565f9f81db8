"""The files around the code stay in step with it."""

import re
import tomllib

import pytest
import yaml
from oracles import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import cpc
from cpc.study.config import read_studies
from cpc.study.rate_columns import MEASURES, SETTINGS
from cpc.study.schema import NoiseSettings, PayloadSettings, Settings

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def test_the_conda_environment_has_the_same_dependencies():
    pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"]
    assert [line for line in pip if not line.startswith("Cython")] == PROJECT["dependencies"]


def test_the_constraints_pin_every_dependency_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()[1:]
    pins = {canonicalize_name(name): version for name, version in (s.split("==") for s in lines)}
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_the_public_surface_holds_all_that_was_released():
    assert {"Decoder", "InputError", "Noise", "exact", "load", "protect", "sample"} <= {
        *cpc.__all__
    }
    assert all(callable(getattr(cpc, name)) for name in cpc.__all__)


def test_every_key_and_column_is_documented():
    keys, columns = (ROOT / "config/README.md").read_text(), (ROOT / "docs/tables.md").read_text()
    for model in (Settings, PayloadSettings, NoiseSettings):
        assert [key for key in model.model_fields if f"`{key}`" not in keys] == []
    assert [name for name in SETTINGS.names + MEASURES.names if f"`{name}`" not in columns] == []


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})


@each_page
def test_example_studies_are_valid_and_links_lead_somewhere(page, tmp_path):
    for block in (block for block in blocks(page, "yaml") if block.startswith("studies:")):
        for name in re.findall(r"[\w/]+\.qasm", block):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text("OPENQASM 2.0; qreg q[1];")
        (tmp_path / "study.yaml").write_text(block)
        assert read_studies(tmp_path / "study.yaml")
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
