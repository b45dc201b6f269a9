"""Where tasks run: in local processes, or on a Dask cluster. Few are in flight, so memory stays level."""

from __future__ import annotations

import signal
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import said, say
from bayesinfra.portfolio.task import CRASHED, Outcome, Task, failure, perform
from bayesinfra.version import VERSION

AHEAD = 3
"""Tasks in flight for each worker."""
IDLE_SECONDS = 20
"""After this a worker ends by itself, as it must when the run that started it was killed."""
WAIT_SECONDS = 20
"""How long a cluster may be without workers."""
DIED = say("The worker process died while it fitted this group; it may have run out of memory.")


def locally(tasks: Sequence[Task], workers: int | None) -> Generator[Outcome, None, None]:
    from loky import cpu_count

    waiting = deque(tasks)
    while waiting:
        suspects: deque[Task] = deque()
        yield from _pool(waiting, min(workers or cpu_count(), len(waiting)), AHEAD, suspects)
        # A dying worker takes all that was in flight with it. One by one, only the guilty task dies again.
        while suspects:
            guilty: deque[Task] = deque()
            yield from _pool(suspects, 1, 1, guilty)
            yield from (failure(task.label, CRASHED, str(DIED)) for task in guilty)


def _pool(waiting: deque[Task], workers: int, ahead: int, lost: deque[Task]) -> Iterator[Outcome]:
    """Work through `waiting` until it is empty or a worker dies; what was then in flight goes to `lost`."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(workers, timeout=IDLE_SECONDS, initializer=_ignore_interrupt, env=single)
    running: dict[Future[Outcome], Task] = {}
    try:
        while waiting or running:
            while waiting and len(running) < ahead * workers:
                future = pool.submit(perform, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                outcome = future.result()
                del running[future]
                yield outcome
    except BrokenProcessPool:
        lost.extend(running.values())
    finally:
        pool.shutdown(kill_workers=True)


def _ignore_interrupt() -> None:
    """Ctrl-C reaches the whole process group; the parent alone answers it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def on_cluster(tasks: Sequence[Task], address: str) -> Generator[Outcome, None, None]:
    """The scheduler moves a dead worker's tasks to the others."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "no_library", say("--scheduler needs Dask: install bayesinfra with its extra, [cluster].")
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            "no_scheduler", say("No Dask scheduler answers at {address} ({cause}).", address=address, cause=error)
        ) from None
    with client:
        _check_versions(client)
        waiting = iter(tasks)
        running: dict[Any, str] = {}
        done: SimpleQueue[Any] = SimpleQueue()
        while True:
            room = AHEAD * max(sum(client.nthreads().values()), 1) - len(running)
            for task in islice(waiting, max(room, 0)):
                future = client.submit(perform, task, pure=False)
                running[future] = task.label
                future.add_done_callback(done.put)
            if not running:
                return
            future = _next_done(client, done, address)
            label = running.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = failure(label, CRASHED, str(DIED))
            except Exception as error:  # `perform` raises nothing, so the task never began
                outcome = failure(
                    label,
                    CRASHED,
                    said("The cluster could not run it. {cause}", cause=f"{type(error).__name__}: {error}"),
                )
            future.release()
            # A worker may have joined since the check.
            if outcome.version != VERSION:
                _check_versions(client)
                if outcome.files:
                    outcome = failure(label, CRASHED, said("A worker with another version of bayesinfra fitted it."))
            yield outcome


def _check_versions(client: Any) -> None:
    """The question is put in the standard library's terms, which any worker understands."""
    found = client.run(resolve_name, "bayesinfra.version:VERSION", on_error="return")
    wrong = [
        say(
            "{worker} has {version}",
            worker=worker,
            version=version if isinstance(version, str) else say("none that it can import"),
        )
        for worker, version in found.items()
        if version != VERSION
    ]
    if wrong:
        raise InputError(
            "version", say("Every Dask worker needs bayesinfra {needed}, but {wrong}.", needed=VERSION, wrong=wrong)
        )


def _next_done(client: Any, done: SimpleQueue[Any], address: str) -> Any:
    """A cluster that grows on demand, or restarts a worker, gets some time to do so."""
    alone = 0
    while alone < WAIT_SECONDS:
        try:
            return done.get(timeout=1)
        except Empty:
            alone = 0 if client.nthreads() else alone + 1
    told = say(
        "The Dask scheduler at {address} has had no worker for {seconds} seconds.",
        address=address,
        seconds=WAIT_SECONDS,
    )
    raise InputError(
        "no_worker", told, advice=say("Start one (`dask worker`), and the same command goes on from here.")
    )
