"""Slow work in a process of its own, which stays to keep its compiled models, and is killed to cancel."""

from __future__ import annotations

import multiprocessing
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from typing import Any

from bayesinfra import progress
from bayesinfra.engine import compat
from bayesinfra.findings import language, remedies
from bayesinfra.findings.errors import FitWarning, InputError, SamplingError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, said, say, verbatim
from bayesinfra.page.advice import as_field

CANCELLED = Finding("cancelled", say("Cancelled. No file is left half written."), severity="error")
STOPPED = Finding(
    "stopped", say("The work stopped, perhaps for lack of memory. No file is half written."), severity="error"
)
FAULT = Finding(
    "fault", say("This is a fault in bayesinfra, not in your input. The terminal has more."), severity="error"
)
KEPT = 50


@dataclass
class Job:
    title: Text
    back: str
    """The address of the screen that asked for it."""
    request: object
    """What was sent. A double click sends it twice."""
    is_form: bool = False
    spoken: str = field(default_factory=language.current)
    started: float = field(default_factory=time.monotonic)
    stage: str = field(default_factory=lambda: said("Starting"))
    result: Any = None
    error: Finding | None = None
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def seconds(self) -> int:
        return round(time.monotonic() - self.started)


class Worker:
    """One job at a time."""

    def __init__(self) -> None:
        self.jobs: dict[int, Job] = {}
        self._process: Any = None
        self._lock = threading.Lock()

    @property
    def running(self) -> int | None:
        return next((number for number, job in list(self.jobs.items()) if not job.ended.is_set()), None)

    def wake(self) -> None:
        """Start the process, so that it loads PyMC while the user is still choosing."""
        if self._process is None or not self._process.is_alive():
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
            self._process.start()
            theirs.close()

    def start(self, job: Job, task: Callable[[], Any]) -> int:
        with self._lock:
            if (running := self.running) is not None:
                if self.jobs[running].request == job.request:
                    return running
                told = say("“{job}” is still running. Wait for it, or cancel it.", job=self.jobs[running].title)
                raise InputError("busy", told)
            self.wake()
            number = max(self.jobs, default=0) + 1
            self.jobs[number] = job
            self.jobs.pop(number - KEPT, None)
            threading.Thread(target=self._follow, args=(job, task), daemon=True).start()
        return number

    def cancel(self, job: Job) -> None:
        with self._lock:
            if not job.ended.is_set():
                job.error = CANCELLED
                self._process.kill()
                self._process.join()
                job.ended.wait()
                self.wake()

    def _follow(self, job: Job, task: Callable[[], Any]) -> None:
        try:
            self._pipe.send((task, job.spoken))
            while (message := self._pipe.recv())[0] == "stage":
                job.stage = message[1]
            job.result, job.error = (message[1], None) if message[0] == "done" else (None, message[1])
        except (EOFError, OSError):
            self._process.join()
            job.error = job.error or STOPPED
        finally:
            job.ended.set()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with compat.quiet():
        import pymc  # noqa: F401
    warnings.simplefilter("ignore", FitWarning)
    try:
        with progress.told_to(lambda stage: pipe.send(("stage", stage))), remedies.spelt(as_field):
            while True:
                task, spoken = pipe.recv()
                with language.speaking(spoken):
                    pipe.send(_outcome(task))
    except (EOFError, ConnectionError):  # the server has ended
        return


def _outcome(task: Callable[[], Any]) -> tuple[str, Any]:
    try:
        return "done", task()
    except InputError as error:
        return "failed", error.finding
    except SamplingError as error:
        return "failed", Finding("sampling_failed", verbatim(str(error)), severity="error")
    except ConnectionError:
        raise
    except Exception as error:  # the page must say so, and go on
        traceback.print_exc()
        return "failed", replace(FAULT, evidence=verbatim(repr(error)))
