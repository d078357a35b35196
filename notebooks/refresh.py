"""Run notebooks and store their outputs, small and with nothing of this computer in them.

python notebooks/refresh.py [NOTEBOOK ...]
"""

import base64
import io
import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

HERE = Path(__file__).resolve().parent
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def smaller(png: str) -> str:
    """A chart needs no more than a palette of colours."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture.quantize(255, Image.Quantize.FASTOCTREE).save(out := io.BytesIO(), "png", optimize=True)
    return base64.b64encode(out.getvalue()).decode()


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        where = {"metadata": {"path": folder}}
        client = NotebookClient(notebook, timeout=600, kernel_name="python3", resources=where)
        client.record_timing, client.coalesce_streams = False, True
        client.execute()
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        data = output.get("data", {})
        if "image/png" in data:
            data["image/png"] = smaller(data["image/png"])
        if "text/html" in data:  # A table's plain form has every digit of every row.
            data.pop("text/plain", None)
    text = nbformat.writes(notebook) + "\n"
    for local in (HERE.parent, Path.home(), Path(sys.prefix), Path(tempfile.gettempdir())):
        if f"{local}{os.sep}" in text:
            sys.exit(f"{path.name} was not stored: an output has the path {local}")
    path.write_text(text, encoding="utf-8")
    print(f"{path.name}: {len(text) // 1024} KiB")


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(HERE.glob("*.ipynb")):
        refresh(Path(name))
