"""Every example in the README, the docs and the tutorials runs."""

import re
import shlex
import shutil

import nbformat
import pytest
from nbclient import NotebookClient

import sierpinski_qiskit as sq
from tests import reference as ref
from tests.cli.running import invoke

PAGES = [ref.ROOT / "README.md", *sorted((ref.ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    found = EXAMPLE.findall(page.read_text("utf-8"))
    return [(kind, code) for kind, code in found if kind == "python" or code.startswith("sierp")]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ref.ROOT / "tests" / "molecules", tmp_path / "tests" / "molecules")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in examples(page):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in code.splitlines() if kind == "sh" else []:
            status, _, errors = invoke(*shlex.split(line, comments=True)[1:])
            assert (line, status, errors) == (line, 0, "")


def test_links_lead_somewhere_and_every_public_name_is_listed():
    for page in PAGES:
        targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
        assert [target for target in targets if not (page.parent / target).exists()] == []
    manual = "".join(page.read_text("utf-8") for page in PAGES[1:])
    assert [name for name in sq.__all__ if getattr(sq, name) and f"`{name}" not in manual] == []


def has_plot(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("path", sorted(ref.ROOT.glob("tutorials/*.ipynb")), ids=lambda p: p.stem)
def test_tutorials(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PYTHONPATH", str(ref.ROOT))
    notebook = nbformat.read(path, 4)
    assert has_plot(notebook), "commit the tutorial with its outputs"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert has_plot(notebook)
    assert not [
        o.text for o in outputs if re.search("sierpinski_qiskit.*Warning", o.get("text", ""))
    ]
