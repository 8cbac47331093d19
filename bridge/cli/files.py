"""The commands that only read and write models: `info`, `convert` and `generate`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from arcsieve.bridge.cli import options
from arcsieve.bridge.cli.invocation import Invocation, parse_settings, protect
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.source import STANDARD_STREAM

RECOGNISING_SECONDS = 5
"""`info` should answer at once, and this is enough for a hundred thousand constraints."""


def info(
    file: options.File,
    reading: options.Reading,
    console: options.Console,
    plot: options.Plot = None,
    btd: options.Btd = None,
) -> None:
    """Show a model's size and shape, and the structure that `solve` would make use of."""
    from arcsieve.bridge.cli import printing
    from arcsieve.bridge.reporting import pictures
    from arcsieve.models.costs import cost_functions
    from arcsieve.models.expressions import variables_of
    from arcsieve.models.runtime.timing import Deadline
    from arcsieve.native.recognition.restating import restate
    from arcsieve.native.weighted.decomposition import decomposition_of
    from arcsieve.native.weighted.options import Options

    protect([file], plot)
    if plot is not None:
        pictures.check_picture(plot)
    with Invocation(console) as run:
        network = run.load(file, reading)
        functions = cost_functions(network.objective.cost) if network.objective else []
        scopes = [[variable.index for variable in variables_of(term)] for term in (*network.constraints, *functions)]
        tree = decomposition_of(
            [domain.size for domain in network.domains], scopes, Options.of(parse_settings(btd, "--btd"))
        )
        findings = restate(network, Deadline(RECOGNISING_SECONDS)).findings
        if plot is not None:
            pictures.draw_structure(network, scopes, tree, plot)
    arities = dict(sorted(Counter(map(len, scopes)).items()))
    sizes = [len(tree.separator(cluster)) for cluster in range(1, len(tree.clusters))] if tree else []
    separators = dict(sorted(Counter(sizes).items())) if tree else None
    content = {
        **network.size._asdict(),
        "cost_functions": len(functions),
        "largest_domain": max((domain.size for domain in network.domains), default=0),
        "sense": network.sense,
        "clusters": tree and len(tree.clusters),
        "width": tree and tree.width,
        "height": tree and tree.height,
    }

    def show() -> None:
        printing.info(content, arities, separators)
        printing.findings(findings)

    run.answer({**content, "arities": arities, "separators": separators, "findings": findings}, show)


def convert(
    file: options.File,
    reading: options.Reading,
    console: options.Console,
    target: Annotated[Path | None, Argument(help="The same as -o.")] = None,
    output: options.ModelOutput = None,
    to: options.To = None,
) -> None:
    """Write a model in another format."""
    from arcsieve.bridge.files.saving import output_format, write_model

    if (path := target or output) is None or (target and output):
        raise ModelError("convert needs one file to write: -o FILE")
    protect([file], path)
    output_format(path, to)
    with Invocation(console, path) as run:
        write_model(network := run.load(file, reading), path, to)
    run.answer({"path": str(path), "format": output_format(path, to, network)})


def generate(
    family: Annotated[str, Argument(help="random (model B), pigeons, queens, radio or clique-tree.")],
    console: options.Console,
    size: Annotated[
        int, Argument(min=2, help="How many variables, pigeons, queens or links; or a clique's size.")
    ] = 10,
    values: Annotated[int, Option(min=2, help="The size of a domain.")] = 10,
    density: Annotated[float, Option(min=0, max=1, help="For random and radio: the share of pairs constrained.")] = 0.3,
    tightness: Annotated[float, Option(min=0, max=1, help="The share of tuples forbidden, or costly.")] = 0.3,
    separator: Annotated[int, Option(min=0, help="For clique-tree: the variables that two cliques share.")] = 2,
    height: Annotated[int, Option(min=1, max=16, help="For clique-tree: its levels of cliques.")] = 3,
    output: options.ModelOutput = None,
    to: options.To = None,
    seed: options.Seed = 0,
) -> None:
    """Make a model, and print it or write it to a file."""
    from arcsieve.bridge.files.saving import write_model
    from arcsieve.models import generators

    families = {
        "random": lambda: generators.random_binary(size, values, density, tightness, seed),
        "pigeons": lambda: generators.pigeons(size),
        "queens": lambda: generators.queens(size),
        "radio": lambda: generators.radio_links(size, values, density, seed),
        "clique-tree": lambda: generators.clique_tree(size - 1, separator, height, values, tightness, seed),
    }
    if family not in families:
        raise ModelError(f"unknown family {family}; choose from {', '.join(families)}")
    with Invocation(console, output := output or STANDARD_STREAM) as run:
        write_model(network := families[family](), output, to)
    run.answer(network.size._asdict())
