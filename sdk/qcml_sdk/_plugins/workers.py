"""Lets a generator spread its own work as the user asked, and show how far it is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from qcml._operations import cores, run_all

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Workers:
    """The processes or the Dask cluster that the user chose. A parameter of this type is handed them.

    Args:
        jobs: The number of processes, or None for one per core.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        on_progress: Called with the work done and the work in all.
    """

    jobs: int | None = 1
    scheduler: str | None = None
    on_progress: Callable[[int, int], None] | None = field(default=None, repr=False)

    @property
    def count(self) -> int:
        """The number of local processes that may work at once."""
        return self.jobs or cores()

    def map(
        self, function: Callable[[_Task], _Result], tasks: Sequence[_Task], *, is_small: bool = False
    ) -> Iterator[_Result]:
        """Call a function on each task, and show the progress.

        Args:
            function: It is sent to other processes with each task, so let tasks name files rather than hold big data.
            tasks: The function's arguments.
            is_small: The work takes under about two seconds, so it stays in this process unless the user named
                a cluster or a number of jobs.

        Yields:
            The results, in the order of the tasks.

        Raises:
            Exception: Whatever the function raised for a task.
        """
        jobs = 1 if is_small and self.jobs is None else self.jobs
        early: dict[int, _Result] = {}
        wanted = 0
        for done, (position, outcome) in enumerate(run_all(function, tasks, jobs, self.scheduler), 1):
            if isinstance(outcome, Exception):
                raise outcome
            early[position] = outcome
            self.progress(done, len(tasks))
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1

    def progress(self, done: int, total: int) -> None:
        """Tell the user how far the work is.

        Args:
            done: The steps that are finished.
            total: All steps, or 0 if that is not known.
        """
        if self.on_progress:
            self.on_progress(done, total)
