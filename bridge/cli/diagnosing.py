"""The commands that look for a cause: `explain`, `repair` and `shrink`."""

import re
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from arcsieve.bridge.cli import options
from arcsieve.bridge.cli.endings import DONE, NO_ANSWER
from arcsieve.bridge.cli.invocation import Invocation, backend_list, parse_params, protect
from arcsieve.bridge.verbs import answers
from arcsieve.models.display import printable
from arcsieve.models.errors import ModelError


def explain(
    file: options.File,
    effort: options.Effort,
    reading: options.Reading,
    console: options.Console,
    why: Annotated[
        list[str] | None,
        Option(metavar="COMPARISON", help="Say why this is ruled out, or what it costs: x=3, 'end<=90'."),
    ] = None,
    everything: Annotated[bool, Option("--all", help="Also list every bound, constraint or change, in full.")] = False,
    backend: options.Backend = "auto",
    param: options.Params = None,
    output: options.AnswerOutput = None,
) -> None:
    """Say why a model is infeasible, why it rules something out, or what a request costs."""
    from arcsieve.bridge.verbs.explain import explaining

    protect([file], output)
    with Invocation(console) as run:
        network = run.load(file, reading, effort.time_limit)
        found = run.call(explaining.explain, effort, network, why, backend=backend, params=parse_params(param))

    def show() -> None:
        print(found)
        for conflict in [found, *found.others] if everything and found.status == "UNSAT" else ():
            print("", *map(printable, [*conflict.bounds, *conflict.constraints]), sep="\n")
        if everything and found.price is not None:
            print("", *map(printable, found.price.changes), sep="\n")

    run.answer(answers.of_explanation(found), show, found.seconds, output)
    raise Exit(NO_ANSWER if found.status == "UNKNOWN" else DONE)


def repair(
    file: options.File,
    effort: options.Effort,
    reading: options.Reading,
    console: options.Console,
    fixed: Annotated[
        list[str] | None,
        Option(
            metavar="WHAT", help="Never change this: FILE.py:LINE, 12, 'like 12', a name such as 'end_*', or bounds."
        ),
    ] = None,
    weight: Annotated[
        list[str] | None, Option(metavar="WHAT=N", help="Each unit by which this changes costs N. [default: 1]")
    ] = None,
    everything: Annotated[bool, Option("--all", help="Also list every change, and the solution.")] = False,
    model: Annotated[Path | None, Option(metavar="FILE", help="Write the repaired model.")] = None,
    param: options.Params = None,
    output: options.AnswerOutput = None,
) -> None:
    """Find the least change that makes an infeasible model feasible."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.files.saving import output_format, write_model
    from arcsieve.bridge.verbs.repair import repairing

    protect([file], output, model)
    if model is not None:
        output_format(model)
    weights = dict(map(_weight, weight or ()))
    with Invocation(console, model) as run:
        network, params = run.load(file, reading, effort.time_limit), parse_params(param)
        found = run.call(repairing.repair, effort, network, fixed=fixed or (), weights=weights, params=params)
    if model is not None and found.network is not None:
        write_model(found.network, model)

    def show() -> None:
        print(found)
        if everything and found.solution is not None:
            print("", *map(printable, found.changes), sep="\n")
            printing.assignments(found.solution)

    run.answer(answers.of_repair(found), show, found.seconds, output)
    raise Exit(NO_ANSWER if found.solution is None else DONE)


def _weight(setting: str) -> tuple[str, int]:
    what, _, number = setting.rpartition("=")
    if not what or not re.fullmatch(r"[0-9]{1,18}", number.strip()):
        raise ModelError(f"--weight takes WHAT=N, where N is a whole number, not {setting}")
    return what.strip(), int(number)


def shrink(
    file: options.File,
    effort: options.Effort,
    reading: options.Reading,
    console: options.Console,
    output: options.ModelOutput = None,
    to: options.To = None,
    script: Annotated[Path | None, Option(metavar="FILE", help="The Python script. [default: beside -o]")] = None,
    anonymize: Annotated[bool, Option("--anonymize", help="Strip all names.")] = False,
    backends: options.Backends = None,
    solver: options.Solvers = None,
    param: options.Params = None,
) -> None:
    """Cut a model down while a backend stays wrong on it, or keeps crashing."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.files.saving import output_format, write_model
    from arcsieve.bridge.verbs.shrink.search import shrinking
    from arcsieve.models.formats.source import STANDARD_STREAM, write_file

    if STANDARD_STREAM in (output, script):
        raise ModelError("shrink rewrites its output after every cut, so it needs a file")
    if output is not None:
        output_format(output, to)
        script = script or output.with_name(f"{output.name.split('.')[0]}.py")
    protect([file], output, script)
    with Invocation(console) as run:
        network, chosen = run.load(file, reading, effort.time_limit), backend_list(backends, solver)
        stages = run.call(shrinking, effort, network, chosen, params=parse_params(param), anonymize=anonymize)
        best = next(stages)
        try:
            for best in chain([best], stages) if best.backend else ():  # noqa: B020
                # Each is written as it comes, so that even a kill leaves the smallest so far.
                if output is not None:
                    write_model(best.network, output, to)
                if script is not None and best.script is not None:
                    write_file(script, best.script.encode())
        except KeyboardInterrupt:
            run.was_interrupted = True
    written = {"path": best.backend and output and str(output), "script": best.script and script and str(script)}
    content: dict[str, Any] = {"backend": best.backend, "fault": best.fault, "complete": best.complete, **written}
    content |= {"before": best.before._asdict(), "after": best.after._asdict()}
    run.answer(content, lambda: printing.shrunk(best, [path for path in written.values() if path]), best.seconds)
