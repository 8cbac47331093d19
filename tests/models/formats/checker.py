"""The official XCSP3 solution checker."""

import importlib.util
import shutil
import subprocess
from pathlib import Path

import pytest

needs_checker = pytest.mark.skipif(
    not (shutil.which("java") and importlib.util.find_spec("pycsp3")), reason="needs Java and pycsp3"
)


def is_accepted(model, instantiation):
    jar = next(Path(importlib.util.find_spec("pycsp3").origin).parent.glob("solvers/ace/ACE-*.jar"))
    (solution := model.with_suffix(".solution")).write_text(instantiation)
    command = [
        "java",
        "-XX:TieredStopAtLevel=1",
        "-cp",
        jar,
        "org.xcsp.parser.callbacks.SolutionChecker",
        model,
        solution,
    ]
    return "\nOK" in "\n" + subprocess.run(command, capture_output=True, text=True, check=False).stdout
