"""The commands `reduce` and `lift`."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from arcsieve.bridge.cli import options
from arcsieve.bridge.cli.invocation import WRONG, Invocation, protect
from arcsieve.models.errors import ModelError


def reduce(
    file: options.File,
    keep: Annotated[str, Option(metavar="all|one", help="Keep all solutions, or only one that is best.")] = "all",
    steps: options.Steps = None,
    domains: Annotated[bool, Option("--domains", help="Show the values that are left.")] = False,
    output: options.ModelOutput = None,
    lift_map: Annotated[Path | None, Option("--map", metavar="FILE", help="Write what `lift` needs.")] = None,
    time_limit: options.TimeLimit = None,
    workers: Annotated[int | None, Option(metavar="N", help="The most cores to use; reducing takes one.")] = None,
    seed: options.Seed = 0,
    format: options.Format = None,
    colors: options.Colors = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Shrink a model, and show what each step removed."""
    from arcsieve.bridge import reducing, saving
    from arcsieve.bridge.cli import printing

    if keep != "all" and keep != "one":
        raise ModelError(f"--keep is all or one, not {keep}")
    protect([file], output, lift_map)
    if output is not None:
        saving.output_format(output)
    with Invocation(as_json, quiet) as run:
        network = run.load(file, format, colors)
        reduction = reducing.reduce(network, "all" if keep == "all" else "one", steps, time_limit, seed=seed)
        encoding = saving.write_model(reduction.network, output) if output else None
        if lift_map is not None:
            from arcsieve.bridge.lift_maps import LiftMap, fingerprint

            reading = None if encoding is None else encoding.reading
            lifting = reducing.lifting_of(reduction)
            LiftMap(fingerprint(file, colors), lifting, reduction.network.domains, reading).write(lift_map)
    content: dict[str, Any] = {
        "status": reduction.status,
        "complete": reduction.complete,
        "before": reduction.before._asdict(),
        "after": reduction.after._asdict(),
        "steps": [{k: v for k, v in dataclasses.asdict(step).items() if v is not None} for step in reduction.steps],
        "solution": None if reduction.solution is None else dict(reduction.solution),
    }
    if domains:
        content["domains"] = {name: domain.intervals for name, domain in reduction.domains.items()}
    if run.answer(content, reduction.seconds):
        printing.reduction(reduction, domains)


def lift(
    file: options.File,
    solution: options.SolutionFile,
    lift_map: Annotated[Path, Option("--map", metavar="FILE", help="The map that `reduce` wrote for this model.")],
    output: options.AnswerOutput = None,
    format: options.Format = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Turn a solution of a reduced model into one of the original."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.lift_maps import LiftMap, fingerprint
    from arcsieve.bridge.verifying import verify
    from arcsieve.models.formats.source import Source
    from arcsieve.models.result import Solution

    protect([file, solution, lift_map], output)
    with Invocation(as_json, quiet) as run:
        stored = LiftMap.read(lift_map)
        if stored.model != fingerprint(file, stored.model["colors"]):
            raise ModelError(f"{lift_map}: this map was made from another model than {file}")
        network = run.load(file, format, stored.model["colors"])
        values = stored.lift(network, Source.read(solution))
    if not (verification := verify(network, values)):
        print(f"{solution}: not a solution of this map's model: {verification.violations[0]}", file=sys.stderr)
        raise Exit(WRONG)
    lifted = dict(Solution(network, values))
    if run.answer({"status": "SAT", "objective": verification.objective, "solution": lifted}, copy=output):
        printing.assignments(lifted)
        print("SAT" + ("" if verification.objective is None else f", objective {verification.objective}"))
