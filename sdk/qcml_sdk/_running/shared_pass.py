"""One pass over a spectra file that feeds several plain `for` loops, each in a thread of its own."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from qcml import ReadError
from qcml.spectra import Chromatogram, SpectraFile, Spectrum
from qcml_sdk._plugins.inputs import Spectra
from qcml_sdk._plugins.outputs import NotApplicable

_SPECTRA_PER_BATCH = 500
_PEAKS_PER_BATCH = 500_000
_BATCHES_AHEAD = 2


def feed(path: Path, file: SpectraFile, consumers: Sequence[Callable[[Spectra], None]]) -> None:
    """Run the consumers, which catch their own exceptions. A fault of the file is raised, after they have ended."""
    chromatograms: list[Chromatogram] = []
    lines = [_Line() for _ in consumers]
    threads = [
        threading.Thread(
            target=line.serve, args=(consumer, Spectra(path, file.metadata, line, chromatograms)), daemon=True
        )
        for line, consumer in zip(lines, consumers, strict=True)
    ]
    for thread in threads:
        thread.start()
    end: list[Spectrum] | Exception = []
    refusal = file.metadata.refusal
    try:
        if refusal:
            raise NotApplicable(refusal)
        for batch in _batches(file, chromatograms):
            for line in lines:
                line.send(batch)
            if all(line.is_done for line in lines):
                break
    except Exception as error:
        end = error
    for line, thread in zip(lines, threads, strict=True):
        line.send(end)
        thread.join()
    if refusal:
        # The logs of a vendor's file are worth having without its spectra.
        if all(line.has_asked for line in lines):
            raise ReadError(file.name, refusal)
    elif isinstance(end, Exception):
        raise end


def _batches(file: SpectraFile, chromatograms: list[Chromatogram]) -> Iterator[list[Spectrum]]:
    batch, peaks = [], 0
    for item in file.everything():
        if isinstance(item, Chromatogram):
            chromatograms.append(item)
        elif item.ms_level:
            batch.append(item)
            peaks += item.peak_count
            if len(batch) >= _SPECTRA_PER_BATCH or peaks >= _PEAKS_PER_BATCH:
                yield batch
                batch, peaks = [], 0
    if batch:
        yield batch


class _Line:
    """Batches on their way to one consumer. An empty one is the end."""

    def __init__(self) -> None:
        self._queue: queue.Queue[list[Spectrum] | Exception] = queue.Queue(_BATCHES_AHEAD)
        self.is_done = False
        self.has_asked = False

    def send(self, batch: list[Spectrum] | Exception) -> None:
        if not self.is_done:
            self._queue.put(batch)

    def serve(self, consumer: Callable[[Spectra], None], spectra: Spectra) -> None:
        try:
            consumer(spectra)
        finally:
            # A consumer may stop early; the reader must not be left waiting for room.
            self.is_done = True
            while not self._queue.empty():
                self._queue.get()

    def __iter__(self) -> Iterator[Spectrum]:
        self.has_asked = True
        while batch := self._queue.get():
            if isinstance(batch, Exception):
                raise batch
            yield from batch
