"""The commands that judge an answer: `check` and `verify`."""

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from arcsieve.bridge.cli import options
from arcsieve.bridge.cli.endings import DONE, NO_ANSWER, WRONG
from arcsieve.bridge.cli.invocation import Invocation, backend_list, parse_params, protect
from arcsieve.bridge.verbs import answers


def check(
    file: options.File,
    effort: options.Effort,
    reading: options.Reading,
    console: options.Console,
    claim: Annotated[Path | None, Option(metavar="FILE", help="Challenge this stored answer or solution.")] = None,
    backends: options.Backends = None,
    solver: options.Solvers = None,
    no_reduce: options.NoReduce = False,
    steps: options.Steps = None,
    param: options.Params = None,
    wait: options.Wait = False,
    certify: options.Certify = False,
    proof: Annotated[Path | None, Option(metavar="STEM", help="Certify, and write STEM.cnf and STEM.drat.")] = None,
    output: options.AnswerOutput = None,
) -> None:
    """Get second opinions on a model's answer, from engines that search in other ways."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.verbs.check import checking
    from arcsieve.models.formats.source import write_file

    proof_files = (
        [] if proof is None else [Path(f"{str(proof).removesuffix('.drat')}.{end}") for end in ("cnf", "drat")]
    )
    protect([file] if claim is None else [file, claim], output, *proof_files)
    with Invocation(console) as run:
        report = run.call(
            checking.check,
            effort,
            run.load(file, reading, effort.time_limit),
            backend_list(backends, solver),
            reduce=not no_reduce,
            steps=steps,
            params=parse_params(param),
            wait=wait,
            certify=certify or proof is not None,
            claim=claim,
        )
    for path, text in zip(proof_files, report.certificate or ()):
        write_file(path, text.encode())
    run.answer(answers.of_report(report), lambda: printing.report(report), report.seconds, output)
    raise Exit({"AGREE": DONE, "DISAGREE": WRONG}.get(report.verdict, NO_ANSWER))


def verify(
    file: options.File,
    reading: options.Reading,
    console: options.Console,
    solution: Annotated[Path | None, Argument(help=f"{options.SOLUTION_HELP} [default: the model's hint]")] = None,
    time_limit: options.TimeLimit = None,
    workers: options.Workers = None,
) -> None:
    """Test a solution against a model, and name what it violates."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.verbs import verify as verifying

    protect([file] if solution is None else [file, solution])
    with Invocation(console) as run:
        network = run.load(file, reading, time_limit)
        verification = verifying.verify(network, solution, time_limit=run.deadline.limit, workers=workers)
    violations = [dataclasses.asdict(violation) for violation in verification.violations]
    content = {"valid": verification.valid, "objective": verification.objective, "violations": violations}
    content["completed"] = verification.completed
    run.answer(content, lambda: printing.verification(verification))
    raise Exit(DONE if verification else WRONG)
