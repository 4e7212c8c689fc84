"""The process in which ``mark`` runs one notebook. It writes down each answer as it comes."""

import json
import os
import sys
from pathlib import Path
from typing import Any

_LONGEST_ERROR = 200


def main(job: Path, log: Path) -> None:
    """Run the cells as Jupyter would, and go on after an error."""
    os.environ.update(MPLBACKEND="agg", IPYTHONDIR=str(job.parent))
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    from robustnb.teaching.lesson import Lesson

    class Shell(InteractiveShell):
        def enable_gui(self, gui: object = None) -> None:
            """``%matplotlib`` asks for an event loop, which nobody here needs."""

    def record(event: dict[str, Any]) -> None:
        with log.open("a", encoding="utf-8") as file:
            file.write(json.dumps(event) + "\n")

    Lesson._listener = record
    shell = Shell.instance(
        config=Config(HistoryManager={"enabled": False}), ast_node_interactivity="none"
    )
    for place, source in json.loads(job.read_text(encoding="utf-8")):
        record({"cell": place})
        outcome = shell.run_cell(source)
        if (error := outcome.error_before_exec or outcome.error_in_exec) is not None:
            text = " ".join(f"{type(error).__name__}: {error}".split())
            record({"cell": place, "error": text[:_LONGEST_ERROR]})
    record({"finished": True})


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
    os._exit(0)  # a thread that the notebook left running must not use up the time limit
