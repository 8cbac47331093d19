"""The command `register`."""

import json
import os
import shutil
import sys
import sysconfig
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from arcsieve import __version__
from arcsieve.bridge.cli.minizinc.offered import CHECK_FLAG, CHECK_HELP, STANDARD_FLAGS
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.source import write_file

PROGRAM = "fzn-arcsieve"
LIBRARY = Path(__file__).with_name("library")


def register(
    folder: Annotated[
        Path | None,
        Option(metavar="PATH", help="Write there, for MZN_SOLVER_PATH. The default is your own folder of solvers."),
    ] = None,
) -> None:
    """Make arcsieve known to MiniZinc, so that `minizinc --solver arcsieve` works."""
    folder = folder or _users_folder()
    configuration = json.dumps(_configuration(), indent=2) + "\n"
    folder.mkdir(parents=True, exist_ok=True)
    write_file(folder / "arcsieve.msc", configuration.encode())
    print(f"wrote {folder / 'arcsieve.msc'}; now try: minizinc --solver arcsieve MODEL.mzn")


def _users_folder() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("APPDATA", Path.home())) / "MiniZinc" / "solvers"
    return Path.home() / ".minizinc" / "solvers"


def _configuration() -> dict[str, Any]:
    return {
        "id": "org.arcsieve.arcsieve",
        "name": "arcsieve",
        "description": "CP-SAT and other engines, with every solution verified",
        "version": __version__,
        "executable": str(_installed_program()),
        "mznlib": str(LIBRARY.resolve()),
        "tags": ["cp", "int"],
        "stdFlags": STANDARD_FLAGS,
        "extraFlags": [[CHECK_FLAG, CHECK_HELP, "bool", "false"]],
        "supportsMzn": False,
        "supportsFzn": True,
        "needsSolns2Out": True,
    }


def _installed_program() -> Path:
    """The one beside this `arcsieve`, since the environment need not be active when MiniZinc runs."""
    for folder in (Path(sys.argv[0]).resolve().parent, sysconfig.get_path("scripts"), None):
        if found := shutil.which(PROGRAM, path=folder):
            return Path(found).absolute()
    raise ModelError(f"{PROGRAM} is not installed beside arcsieve; install the package again with pip")
