"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re
import runpy
import subprocess
import sys

import pytest
from places import ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def examples(name):
    return re.findall(r"^```python\n(.*?)^```", text_of(name), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    (tmp_path / "page.py").write_text("\n".join(examples(name)), encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "page.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", text_of(name))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_the_reference_is_current():
    generated = runpy.run_path(str(ROOT / "docs" / "make_api.py"))["reference"]()
    assert generated == text_of("api.md"), "run: python docs/make_api.py"
