"""Each lesson of the course from top to bottom, with its solutions, in a fresh Jupyter kernel.

The time includes the kernel's start, the imports and the static picture of each widget.
"""

import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

COURSE = Path(__file__).resolve().parents[1] / "notebooks" / "course"
TARGET_SECONDS = 60


def main() -> None:
    print(f"{'Lesson':20}{'Seconds':>8}{'Right':>7}   (target: under {TARGET_SECONDS} s)")
    for path in sorted(COURSE.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            client = NotebookClient(
                notebook,
                resources={"metadata": {"path": folder}},
                extra_arguments=["--log-level=ERROR"],
            )
            start = time.perf_counter()
            client.execute()
            seconds = time.perf_counter() - start
        right = sum(
            output.get("data", {}).get("text/plain", "").startswith("✓")
            for cell in notebook.cells
            for output in cell.get("outputs", ())
        )
        print(f"{path.stem:20}{seconds:8.1f}{right:7}", flush=True)


if __name__ == "__main__":
    main()
