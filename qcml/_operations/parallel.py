"""Runs one function on many files, on several cores or on a Dask cluster."""

import importlib
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path
from typing import Any, TypeVar

from qcml._core.errors import QcmlError, UsageError
from qcml._core.logger import log
from qcml._io.interrupts import uninterrupted

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
# Under this many bytes in all, starting processes takes longer than the work.
WORTH_PROCESSES = 20_000_000
_SECONDS_TO_CONNECT = 15
_MOST_WORKERS = 61
"""Windows allows a pool no more."""
# Windows notices Ctrl-C only between two waits.
_SECONDS_PER_WAIT = 0.5
_STARTING = threading.Lock()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    function: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    jobs: int | None,
    scheduler: str | None = None,
) -> Iterator[tuple[int, _Result | Exception]]:
    """Each task's position with its result or exception, as they finish. `jobs` of None means all cores."""
    if jobs is not None and jobs < 1:
        raise UsageError("the number of jobs must be at least 1")
    workers = min(jobs or cores(), len(tasks))
    # A worker of another program's pool may start no process of its own.
    if not scheduler and (workers <= 1 or multiprocessing.current_process().daemon):
        return _in_this_process(function, tasks)
    try:
        packed = [_packed((function, task, Path.cwd())) for task in tasks]
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        if scheduler:
            raise UsageError(f"the work cannot be sent to a cluster: {error}") from None
        log.warning("working in one process, since the work cannot be sent to others: %s", error)
        return _in_this_process(function, tasks)
    return _on_cluster(packed, scheduler) if scheduler else _in_processes(packed, workers)


def _in_this_process(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[tuple[int, _Result | Exception]]:
    for position, task in enumerate(tasks):
        try:
            outcome: _Result | Exception = function(task)
        except Exception as error:
            outcome = error
        yield position, outcome


def _in_processes(packed: list[bytes], workers: int) -> Iterator[tuple[int, Any]]:
    lost = []
    for position, outcome in _in_pool(dict(enumerate(packed)), workers):
        if isinstance(outcome, BrokenProcessPool):
            lost.append(position)
        else:
            yield position, outcome
    # One dying process takes the whole pool with it, so each lost task is tried alone to find the cause.
    for position in sorted(lost):
        for _, outcome in _in_pool({position: packed[position]}, 1):
            died = isinstance(outcome, BrokenProcessPool)
            yield position, QcmlError("its process died, perhaps for lack of memory") if died else outcome


class _Worker(SpawnProcess):
    """It does not run the user's script again, which therefore needs no `if __name__ == "__main__"` guard."""

    def start(self) -> None:
        with _STARTING:
            script = sys.modules["__main__"]
            sys.modules["__main__"] = types.ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = script


class _Context(SpawnContext):
    """Workers are spawned, since polars' threads do not survive a fork."""

    Process = _Worker


def _prepare_worker() -> None:
    # A terminal sends Ctrl-C to the workers too. They ignore it, and are ended by the parent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot end its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _in_pool(packed: dict[int, bytes], workers: int) -> Iterator[tuple[int, Any]]:
    pool = ProcessPoolExecutor(min(workers, _MOST_WORKERS), _Context(), _prepare_worker)
    finished: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()
    try:
        with uninterrupted():
            futures = {pool.submit(_run_packed, task): position for position, task in packed.items()}
        for future in futures:
            future.add_done_callback(finished.put)
        while futures:
            try:
                future = finished.get(timeout=_SECONDS_PER_WAIT)
            except queue.Empty:
                continue
            error = future.exception()
            yield (
                futures.pop(future),
                error if isinstance(error, Exception) else pickle.loads(future.result()),
            )
    except BaseException:
        for process in pool._processes.values():
            process.terminate()
        raise
    finally:
        with uninterrupted():
            pool.shutdown(cancel_futures=True)


def _on_cluster(packed: list[bytes], address: str) -> Iterator[tuple[int, Any]]:
    """Dask gives the tasks of a worker that dies to the others."""
    try:
        distributed: Any = importlib.import_module("distributed")
    except ImportError:
        raise UsageError('--scheduler needs Dask; in the clone, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with client:
        futures = {
            client.submit(_run_packed, task, pure=False): position for position, task in enumerate(packed)
        }
        for future in futures:
            future.add_done_callback(finished.put)
        has_workers = True
        while futures:
            try:
                future = finished.get(timeout=2 * _SECONDS_PER_WAIT)
            except queue.Empty:
                had_workers, has_workers = has_workers, bool(client.nthreads())
                if had_workers and not has_workers:
                    log.warning(
                        "waiting for a worker: the Dask scheduler at %s has none; Ctrl-C stops", address
                    )
                continue
            try:
                outcome = pickle.loads(future.result())
            except distributed.KilledWorker:
                outcome = QcmlError("it killed its workers, perhaps for lack of memory")
            except Exception as error:
                outcome = error
            yield futures.pop(future), outcome


def _packed(value: object) -> bytes:
    """Packed by us, so that a scheduler need not import what a task refers to. A notebook's functions go by value."""
    import cloudpickle

    return bytes(cloudpickle.dumps(value))


def _run_packed(packed: bytes) -> bytes:
    function, task, folder = pickle.loads(packed)
    with suppress(OSError):
        os.chdir(folder)  # relative paths mean what they did to the user
    return _packed(function(task))
