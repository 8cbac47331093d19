"""The problems of the MiniZinc Challenge, and the calls of `minizinc` that compile one and check a solution of it."""

import json
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

COMPILING_SECONDS = 120
CHECKING_SECONDS = 60
_AS_DATA = ["--output-mode", "dzn", "--output-objective"]
_OBJECTIVE = re.compile(r"^_objective = (-?[0-9]+);$", re.MULTILINE)


@dataclass(frozen=True)
class Problem:
    name: str
    files: tuple[Path, ...]
    """The model, and its data unless the model holds them."""


@dataclass(frozen=True)
class Printed:
    """What a solver's output comes to."""

    status: str
    objective: int | None = None
    solution: str | None = None
    """As MiniZinc data."""


def problems(challenge: Path, years: list[str]) -> list[Problem]:
    """Of each problem, the instance with the shortest file."""

    def shortest(files: list[Path]) -> Path:
        return min(files, key=lambda path: (path.stat().st_size, path.name))

    found = []
    for folder in sorted(folder for year in years for folder in (challenge / year).iterdir() if folder.is_dir()):
        data = [path for path in folder.rglob("*") if path.suffix in (".dzn", ".json")]
        model = shortest(list(folder.glob("*.mzn")))
        found.append(Problem(f"{folder.parent.name} {folder.name}", (model, shortest(data)) if data else (model,)))
    return found


def gecode_options(folder: Path) -> list[str]:
    """In Debian 12, Gecode's `inverse.mzn` makes `globals.mzn` fail to compile, so we use its library without that."""
    shared = Path(json.loads(_minizinc(["--config-dirs"], CHECKING_SECONDS).stdout)["mznStdlibDir"])
    library = folder / "library"
    shutil.copytree(shared / "gecode", library, ignore=shutil.ignore_patterns("inverse.mzn"), dirs_exist_ok=True)
    return ["--solver", "gecode", "-G", "std", "-I", str(library)]


def compiled(problem: Problem, options: list[str], folder: Path) -> Path | None:
    """The FlatZinc for a solver, made once. None if `minizinc` fails; its complaint is in the folder."""
    flat = folder / f"{problem.name}.fzn"
    complaint = flat.with_suffix(".log")
    if not complaint.exists():
        folder.mkdir(parents=True, exist_ok=True)
        outputs: list[str | Path] = ["--fzn", flat, "--ozn", flat.with_suffix(".ozn")]
        run = _minizinc(["--compile", *options, *_AS_DATA, *outputs, *problem.files], COMPILING_SECONDS)
        if run.returncode:
            flat.unlink(missing_ok=True)
        else:
            _mend_output_model(flat.with_suffix(".ozn"))
        complaint.write_text(run.stderr)
    return flat if flat.exists() else None


def _mend_output_model(path: Path) -> None:
    """For an enum that is built on a range, MiniZinc 2.6 prints the number by a function that it does not write."""
    text, calls = re.subn(r"'\\[0-9]+@_toString__constrId\w*'", "show_number", path.read_text("utf-8"))
    if calls:
        path.write_text(f"{text}function string: show_number(opt int: x, bool: b, bool: json) = show(x);\n", "utf-8")


def goal_of(flat: Path) -> str:
    solve_item = flat.read_text().rstrip().rpartition("\n")[2]
    return str(re.findall(r"\b(satisfy|minimize|maximize)\b", solve_item)[-1])


def printed(flat: Path, output: str) -> Printed:
    """From what a FlatZinc solver wrote for this file."""
    run = _minizinc(["--ozn-file", flat.with_suffix(".ozn")], CHECKING_SECONDS, output)
    if run.returncode:
        raise SystemExit(f"minizinc cannot read the output for {flat}: {run.stderr[-500:]}")
    *solutions, ending = run.stdout.split("----------\n")
    if not solutions:
        return Printed("UNSAT" if "=====UNSATISFIABLE=====" in ending else "UNKNOWN")
    objective = _OBJECTIVE.search(solutions[-1])
    if objective is None:
        return Printed("SAT", None, solutions[-1])
    return Printed("OPTIMUM" if "==========" in ending else "SAT", int(objective[1]), _OBJECTIVE.sub("", solutions[-1]))


def verdict_on(problem: Problem, answer: Printed, folder: Path) -> str:
    """`minizinc` is given the solution beside the model, with its standard library and nothing of ours.

    Gecode is left only the variables that the model does not print. The solution goes in as data or, where MiniZinc
    cannot evaluate the model on an absent value, as constraints.
    """
    assert answer.solution is not None
    options = ["--solver", "gecode", "-G", "std", "--allow-multiple-assignments", "--intermediate", *_AS_DATA]
    as_constraints = re.sub(r"^(?=\w+ = )", "constraint ", answer.solution, flags=re.MULTILINE)
    for suffix, content in ((".dzn", answer.solution), (".mzn", as_constraints)):
        solution = folder / f"{problem.name}{suffix}"
        solution.write_text(content)
        text = _minizinc([*options, "--time-limit", "30000", *problem.files, solution], CHECKING_SECONDS).stdout
        objectives = [int(value) for value in _OBJECTIVE.findall(text)]
        if "----------" in text and (answer.objective is None or answer.objective in objectives):
            return "accepted"
        if "=====UNSATISFIABLE=====" in text or "==========" in text:
            return "rejected"
    return "unchecked"


def _minizinc(arguments: list[str | Path], seconds: float, given: str = "") -> subprocess.CompletedProcess[str]:
    command = ["minizinc", *map(str, arguments)]
    try:
        return subprocess.run(command, input=given, capture_output=True, text=True, timeout=seconds, check=False)
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"minizinc did not end within {seconds} s")
