"""The arguments that commands share."""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from arcsieve.models.formats.table import READABLE

_FILE_HELP = "A model: CP-SAT (.pb, .pb.txt), FlatZinc, XCSP, .cnf, .col, .wcsp, .cfn or .wcnf. Give - for stdin."
File = Annotated[Path, Argument(help=_FILE_HELP)]
SOLUTION_HELP = "Our JSON answer, a CP-SAT response, another solver's output, or just the values."
SolutionFile = Annotated[Path, Argument(help=SOLUTION_HELP)]
Format = Annotated[str | None, Option("--format", metavar="NAME", help=f"Read it as {', '.join(READABLE)}.")]
IgnoreCounts = Annotated[bool, Option("--ignore-counts", help="Read a file whose header gives a wrong count.")]
FailedValues = Annotated[
    str, Option(metavar="NAME", help="Let our own search, mac, prune by values that have failed: off, fvc or afvc.")
]
Colors = Annotated[int | None, Option("--colors", metavar="K", help="For a graph: use K colours, not the fewest.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print no progress or notices.")]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="Stop after this long. It starts once the file is read."),
]
Workers = Annotated[int | None, Option("--workers", metavar="N", help="The most cores to use. [default: every core]")]
Seed = Annotated[int, Option("--seed", metavar="N", help="Seed the random choices.")]
Steps = Annotated[
    str | None,
    Option(
        "--steps", metavar="A,B", help="Run these reduction steps, such as sac,dominance, in place of the default ones."
    ),
]
NoReduce = Annotated[
    bool, Option("--no-reduce", help="Give the engines the model as it is, neither reduced nor restated.")
]
Params = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="Set a parameter of CP-SAT. Give it once for each.")
]
ModelOutput = Annotated[
    Path | None, Option("-o", metavar="FILE", help="Write the model: .xml, .pb, .pb.txt, .cnf, .wcnf or .wcsp.")
]
AnswerOutput = Annotated[Path | None, Option("-o", metavar="FILE", help="Write the answer there too, as JSON.")]
Btd = Annotated[
    list[str] | None,
    Option(
        "--btd", metavar="NAME=VALUE", help="Set an option of btd, our solver for cost tables, such as method=dfbb."
    ),
]
Backend = Annotated[
    str,
    Option(
        metavar="NAME",
        help="The engine: auto, cpsat, sat, mac, btd, highs, scip, pumpkin, toulbar2, ace, or NAME=COMMAND.",
    ),
]
Backends = Annotated[
    str | None,
    Option(metavar="A,B", help="Run just these engines, such as cpsat,highs,ace. [default: those that suit the model]"),
]
Solvers = Annotated[
    list[str] | None, Option(metavar="NAME=COMMAND", help="Add a program that solves XCSP3 files as one more engine.")
]
Keep = Annotated[
    str, Option(metavar="all|one", help="Keep every solution, or only an optimal one, which lets more be removed.")
]
Wait = Annotated[bool, Option("--wait", help="Let every run finish, even once there is a verdict.")]
Certify = Annotated[bool, Option("--certify", help="Back UNSAT or an optimum with a checked DRAT proof.")]
Limits = Annotated[
    list[str] | None,
    Option(metavar="NAME=N", help="Allow a larger file: more bytes, variables, cells, expansion or nesting."),
]
To = Annotated[str | None, Option("--to", metavar="NAME", help="Write this format, whatever the file's name says.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")]


@dataclass(frozen=True)
class Reading:
    format: Format = None
    colors: Colors = None
    limit: Limits = None
    ignore_counts: IgnoreCounts = False


@dataclass(frozen=True)
class Effort:
    time_limit: TimeLimit = None
    workers: Workers = None
    seed: Seed = 0


@dataclass(frozen=True)
class Console:
    as_json: Json = False
    quiet: Quiet = False


def ungrouped(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: a parameter that is one of the groups above gives way to its fields."""
    parameters = signature(command).parameters.values()
    groups: dict[str, Any] = {each.name: each.annotation for each in parameters if is_dataclass(each.annotation)}

    @wraps(command)
    def taking_fields(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(*(given.pop(field.name) for field in fields(group)))
        command(**given)

    spread = [each for each in parameters if each.name not in groups]
    spread += (field for group in groups.values() for field in signature(group).parameters.values())
    vars(taking_fields)["__signature__"] = Signature(spread)
    return taking_fields
