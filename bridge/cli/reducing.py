"""The commands `reduce` and `lift`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from arcsieve.bridge.cli import options
from arcsieve.bridge.cli.endings import WRONG
from arcsieve.bridge.cli.invocation import Invocation, parse_settings, protect
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.source import STANDARD_STREAM


def reduce(
    file: options.File,
    effort: options.Effort,
    reading: options.Reading,
    console: options.Console,
    keep: options.Keep = "all",
    steps: options.Steps = None,
    domains: Annotated[bool, Option("--domains", help="Show the values that are left.")] = False,
    output: options.ModelOutput = None,
    to: options.To = None,
    lift_map: Annotated[
        Path | None, Option("--map", metavar="FILE", help="Write the map by which `lift` turns a solution back.")
    ] = None,
    plot: options.Plot = None,
) -> None:
    """Shrink a model, and show what each step removed."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.files import saving
    from arcsieve.bridge.reporting import pictures
    from arcsieve.bridge.verbs import answers
    from arcsieve.bridge.verbs import reduce as reducing

    if keep != "all" and keep != "one":
        raise ModelError(f"--keep is all or one, not {keep}")
    protect([file], output, lift_map, plot)
    if plot is not None:
        pictures.check_picture(plot)
    if output is not None:
        saving.output_format(output, to)
    with Invocation(console, lift_map if lift_map == STANDARD_STREAM else output) as run:
        network = run.load(file, reading, effort.time_limit)
        reduction = run.call(reducing.reduce, effort, network, keep, steps)
        decoding = saving.write_model(reduction.network, output, to) if output else saving.Reading()
        if lift_map is not None:
            from arcsieve.bridge.files.lift_maps import LiftMap, fingerprint

            lifting = reducing.lifting_of(reduction)
            LiftMap(fingerprint(run.source, reading.colors), lifting, reduction.network.domains, decoding).write(
                lift_map
            )
        if plot is not None:
            pictures.draw_domains(network, reduction.domains, plot)
    run.answer(
        answers.of_reduction(reduction, domains), lambda: printing.reduction(reduction, domains), reduction.seconds
    )


def lift(
    file: options.File,
    solution: options.SolutionFile,
    lift_map: Annotated[Path, Option("--map", metavar="FILE", help="The map that `reduce` wrote for this model.")],
    console: options.Console,
    output: options.AnswerOutput = None,
    format: options.Format = None,
    limit: options.Limits = None,
    ignore_counts: options.IgnoreCounts = False,
) -> None:
    """Turn a solution of a reduced model into one of the original."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.files.lift_maps import LiftMap, fingerprint
    from arcsieve.bridge.verbs.verify import verify
    from arcsieve.models.formats import detection
    from arcsieve.models.formats.source import Source
    from arcsieve.models.result import Solution
    from arcsieve.models.runtime.limits import limited_to

    protect([file, solution, lift_map], output)
    with Invocation(console) as run:
        stored = LiftMap.read(lift_map)
        with limited_to(parse_settings(limit, "--limit")):
            if stored.model != fingerprint(source := Source.read(file), stored.model["colors"]):
                raise ModelError(f"{lift_map}: this map was made from another model than {source.name}")
            network = detection.read(source, format, stored.model["colors"], ignore_counts)
        values = stored.lift(network, Source.read(solution))
    if not (verification := verify(network, values)):
        print(f"{solution}: not a solution of this map's model: {verification.violations[0]}", file=sys.stderr)
        raise Exit(WRONG)
    lifted = dict(Solution(network, values))
    content = {"status": "SAT", "objective": verification.objective, "solution": lifted}
    run.answer(content, lambda: printing.lifted(lifted, verification.objective), copy=output)
