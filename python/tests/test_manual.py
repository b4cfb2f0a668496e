"""The notebook, and the Python of the manual."""

import re

import nbclient
import nbformat
import pytest
from conftest import EXAMPLES


def test_the_notebook_runs_and_shows_bars_tables_and_pictures():
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", 4)
    at_once = "import birkhoff; birkhoff._progress._REDRAW_SECONDS = 0.01"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(at_once))
    nbclient.execute(notebook, cwd=EXAMPLES, timeout=120)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if "data" not in output] == []
    markup = "".join(output.data.get("text/html", "") for output in outputs)
    assert '<progress value="1.000">' in markup and markup.count("<table>") == 3
    assert sum("image/png" in output.data for output in outputs) == 3


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual_runs(page, tmp_path, monkeypatch):
    blocks = re.findall(r"^```python\n(.*?)^```", (EXAMPLES.parent / page).read_text(), re.S | re.M)
    if not blocks:
        pytest.skip(f"{page} has no Python")
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks:
        exec(block, names)
        assert names["result"].status == "solved"
