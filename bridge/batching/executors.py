"""Where a batch runs: on local processes, on a Dask cluster, or on the caller's executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import NamedTuple

from arcsieve.bridge.batching.results import ResultRow
from arcsieve.bridge.batching.work import Work, perform
from arcsieve.bridge.running.request import worker_count
from arcsieve.models.errors import ModelError
from arcsieve.models.runtime.threads import Flag, Threads

CONNECT_SECONDS = 10


class Pool(NamedTuple):
    submit: Callable[[Work], Future[ResultRow]]
    width: Callable[[], int]
    """How many instances to keep in flight. Each holds its file's content, so they are not all sent at once."""
    cores: int
    """For one instance."""


@contextmanager
def pool_for(jobs: int | None, scheduler: str | None, executor: Executor | None) -> Iterator[Pool]:
    if jobs is not None and jobs < 1:
        raise ModelError(f"the number of jobs is {jobs}; it must be at least 1")
    if executor is not None and scheduler is not None:
        raise ModelError("give a scheduler or an executor, not both")
    if executor is not None:
        yield Pool(lambda work: executor.submit(perform, work), lambda: jobs or 64, 1)
    elif scheduler is not None:
        with _cluster(scheduler, jobs) as pool:
            yield pool
    else:
        count, cancelled = worker_count(jobs), Flag()
        with Threads(count) as threads:
            try:
                cores = max(1, worker_count(None) // count)
                yield Pool(lambda work: threads.submit(perform, work, cancelled), lambda: count, cores)
            finally:
                cancelled.set()


@contextmanager
def _cluster(address: str, jobs: int | None) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise ModelError("a scheduler needs Dask: pip install 'arcsieve[cluster]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(f"{address}: cannot reach a Dask scheduler ({error})") from None
    with client:
        remote = client.get_executor(pure=False)
        yield Pool(
            lambda work: remote.submit(perform, work), lambda: jobs or 1 + 2 * sum(client.nthreads().values()), 1
        )
