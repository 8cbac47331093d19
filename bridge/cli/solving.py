"""The commands `solve` and `warm`."""

import re
import sys
from collections.abc import Callable
from functools import partial
from types import TracebackType
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from arcsieve.bridge.cli import options
from arcsieve.bridge.cli.endings import DONE, NO_ANSWER
from arcsieve.bridge.cli.invocation import Invocation, parse_params, parse_settings, protect
from arcsieve.bridge.verbs import answers
from arcsieve.models.display import printable
from arcsieve.models.errors import ModelError, UnsupportedError

if TYPE_CHECKING:
    from arcsieve.models.network import Network
    from arcsieve.models.result import Result, Solution


class _Competition(Invocation):
    """The competition wants each better objective value as it is found, and a status even for a refused instance."""

    _shows_costs = True

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        super().__exit__(kind, error, trace)
        if isinstance(error, UnsupportedError):
            print("s UNSUPPORTED")

    def load(self, *arguments: Any) -> "Network":
        from arcsieve.models.formats.solutions import has_merged_objectives

        network = super().load(*arguments)
        self._shows_costs = not has_merged_objectives(network)
        return network

    def show_cost(self, result: "Result") -> None:
        if self._shows_costs and result.objective is not None:
            print(f"o {result.objective}", flush=True)


def solve(
    file: options.File,
    effort: options.Effort,
    reading: options.Reading,
    console: options.Console,
    backend: options.Backend = "auto",
    no_reduce: options.NoReduce = False,
    steps: options.Steps = None,
    count: Annotated[bool, Option("--count", help="Count all solutions, whatever their objective value.")] = False,
    list_all: Annotated[bool, Option("--all", help="Print every solution as it is found, one a line.")] = False,
    over: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Count or list only the values of this variable, or of those that match x*."),
    ] = None,
    param: options.Params = None,
    shows_log: Annotated[bool, Option("--log", help="Print CP-SAT's log on stderr.")] = False,
    failed_values: options.FailedValues = "off",
    btd: options.Btd = None,
    style: Annotated[
        str, Option("--output", metavar="STYLE", help="Print text, or xcsp3 as in the competition.")
    ] = "text",
    output: options.AnswerOutput = None,
) -> None:
    """Find a solution, or the best one."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.verbs import solve as solving
    from arcsieve.bridge.verbs.enumerate import count_solutions

    enumerates = count or list_all
    if style not in ("text", "xcsp3") or (style == "xcsp3" and console.as_json):
        raise ModelError("--output is text or xcsp3, and does not go with --json; -o names a file")
    if enumerates and (param or btd or failed_values != "off" or shows_log):
        raise ModelError("--count and --all do not go with --param, --btd, --failed-values or --log")
    if over and not enumerates:
        raise ModelError("--over goes with --count or --all")
    if list_all and style == "xcsp3":
        raise ModelError("--all does not go with --output xcsp3")
    protect([file], output)
    counted: dict[str, Any] = {}
    with (_Competition if style == "xcsp3" else Invocation)(console) as run:
        network = run.load(file, reading, effort.time_limit)
        if enumerates:
            names = _variables_matching(network, over) if over else None
            lister = _lister(names, counted, prints=not console.as_json) if list_all else None
            result, counted["count"] = count_solutions(
                network, backend, run.deadline.limit, not no_reduce, effort.seed, steps, names, lister
            )
        else:
            result = run.call(
                solving.solve,
                effort,
                network,
                backend,
                reduce=not no_reduce,
                steps=steps,
                params=parse_params(param),
                failed_values=failed_values,
                btd=parse_settings(btd, "--btd"),
                on_solution=run.show_cost if isinstance(run, _Competition) else None,
                on_log=partial(print, file=sys.stderr) if shows_log else None,
            )

    def show() -> None:
        if style == "xcsp3":
            printing.competition(network, result)
        elif not (list_all and result.solution is not None):
            printing.result(result, run.timings.finished()["total"])
        if enumerates:
            tally = "the count did not finish" if counted["count"] is None else f"{counted['count']} solutions"
            print(f"c {tally}" if style == "xcsp3" else tally)

    run.answer(answers.of_result(result) | counted, show, result.seconds, output)
    has_answer = result.status in ("SAT", "UNSAT", "OPTIMUM") and counted.get("count", 0) is not None
    raise Exit(DONE if has_answer else NO_ANSWER)


def _variables_matching(network: "Network", patterns: list[str]) -> list[str]:
    """A name may hold commas and brackets, so only what is no name is split at commas, and only * is a wildcard."""
    names = []
    for given in patterns:
        for pattern in [given] if given in network else re.split(r",(?![^\[(]*[\])])", given):
            wanted = re.compile(".*".join(map(re.escape, pattern.strip().split("*"))))
            matches = [variable.name for variable in network.variables if wanted.fullmatch(variable.name)]
            if not matches:
                raise ModelError(f"--over: no variable of the model matches {pattern}")
            names += matches
    return names


def _lister(names: list[str] | None, answer: dict[str, Any], prints: bool) -> Callable[["Solution"], None]:
    """For JSON, the solutions are gathered in `answer`."""
    if not prints:
        answer["solutions"] = []

    def show(solution: "Solution") -> None:
        values = {name: solution[name] for name in names or solution}
        if prints:
            print(printable(", ".join(f"{name} = {value}" for name, value in values.items())))
        else:
            answer["solutions"].append(values)

    return show


def warm(console: options.Console) -> None:
    """Compile our own engines now, so that no later run has to. This is for container images and CI."""
    from arcsieve.bridge.running.compiling import is_being_compiled
    from arcsieve.models.runtime.threads import core_count
    from arcsieve.native.kernels.cache import writable_folder
    from arcsieve.native.warming import compile_all

    if (folder := writable_folder()) is None:
        raise ModelError("there is no folder to keep the kernels in; set ARCSIEVE_CACHE to a writable one")
    with Invocation(console) as run:
        if core_count() > 1:
            is_being_compiled()  # by a second process, from the other end
        kernels = compile_all(backwards=True)
    run.answer({"kernels": kernels, "path": str(folder)}, lambda: print(f"{kernels} kernels are ready in {folder}"))
