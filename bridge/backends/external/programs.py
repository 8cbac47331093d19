"""Finds the external solvers, or says how to install them."""

import importlib.util
import shlex
import shutil
from pathlib import Path

from arcsieve.models.errors import ModelError
from arcsieve.models.runtime.orphans import interpreter

_PYTOULBAR2 = """
import sys, pytoulbar2
network = pytoulbar2.CFN(verbose=0)
try:
    network.Read(sys.argv[1])
    network.Solve(showSolutions=1)
except network.Contradiction:
    print("No solution")
"""


def toulbar2() -> tuple[str, ...]:
    if importlib.util.find_spec("pytoulbar2"):
        return interpreter(), "-c", _PYTOULBAR2, "{}"
    if program := shutil.which("toulbar2"):
        return program, "{}", "-s"
    raise ModelError("toulbar2 is not installed: run 'pip install pytoulbar2', or 'apt install toulbar2'")


def ace() -> tuple[str, ...]:
    """Found without importing pycsp3, which acts on the command line when it is imported."""
    package = importlib.util.find_spec("pycsp3")
    jars = sorted(Path(package.origin).parent.glob("solvers/ace/ACE-*.jar")) if package and package.origin else []
    if not jars:
        raise ModelError("ACE is not installed: run 'pip install pycsp3', which holds it")
    if not (java := shutil.which("java")):
        raise ModelError("ACE needs Java: install a Java runtime, for example with 'apt install default-jre-headless'")
    return java, "-jar", str(jars[-1]), "{}", "-npc"


def given(name: str, command: str) -> tuple[str, ...]:
    """`{}` stands for the model's file, which otherwise comes last. No shell is involved."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise ModelError(f"the command of {name}: {error}") from None
    if not words or not shutil.which(words[0]):
        raise ModelError(
            f"the command of {name}: there is no program '{''.join(words[:1])}'; install it, or give its path"
        )
    return *words, *(() if any("{}" in word for word in words) else ("{}",))
