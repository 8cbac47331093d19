"""Runs one verb on one file's content. This is what a batch's worker process does."""

from collections.abc import Callable, Iterator
from typing import Any

from arcsieve.bridge.batching.work import Work
from arcsieve.bridge.verbs import answers
from arcsieve.bridge.verbs.check.checking import check
from arcsieve.bridge.verbs.reduce import reduce
from arcsieve.bridge.verbs.solve import solve
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.formats import detection
from arcsieve.models.formats.source import Source
from arcsieve.models.runtime.limits import limited_to
from arcsieve.models.runtime.timing import Deadline, Timings
from arcsieve.native.warming import compile_all

_VERBS: dict[str, tuple[Callable[..., Any], Callable[..., dict[str, Any]]]] = {
    "reduce": (reduce, answers.of_reduction),
    "solve": (solve, answers.of_result),
    "check": (check, answers.of_report),
}


def get_ready() -> None:
    """A worker calls this as it starts, so that no instance spends its time limit on an empty kernel cache."""
    compile_all()


def run(work: Work) -> Iterator[dict[str, Any]]:
    """The time limit includes reading."""
    timings, deadline, options = Timings(), Deadline(work.time_limit), dict(work.options)
    try:
        with timings.phase("read"), limited_to(options.pop("limits", None)):
            source = Source.unpacked(work.path, work.content)
            reading = {name: options.pop(name) for name in ("format", "colors", "ignore_counts") if name in options}
            network = detection.read(source, **reading)
        options |= {"time_limit": deadline.limit, "workers": options.get("workers") or work.cores}
        verb, describe = _VERBS[work.verb]
        content = describe(answer := verb(network, **options))
    except (ModelError, BackendError) as error:
        yield {"status": "ERROR", "reason": str(error), "seconds": answers.rounded(timings.finished())}
    else:
        yield {**content, "sense": network.sense, "seconds": answers.rounded(timings.finished(answer.seconds))}
