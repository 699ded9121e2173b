"""What `SpectraFile` needs from the reader of a format."""

from abc import ABC, abstractmethod
from collections.abc import Generator

from qcml._core.notes import Note
from qcml._io.text import Text
from qcml.spectra._model import Chromatogram, RunMetadata, Spectrum

Item = Spectrum | Chromatogram


class FormatReader(ABC):
    version: str | None = None
    metadata: RunMetadata

    def __init__(self, text: Text) -> None:
        self.text = text
        self.name = text.source.name
        self._assumed: dict[str, None] = {}

    @abstractmethod
    def items(self) -> Generator[Item, None, None]:
        """One pass over the file."""

    def counts(self) -> dict[str, int]:
        """What only this format has, for `info`."""
        return {}

    def assume(self, message: str) -> None:
        self._assumed[message] = None

    def notes(self) -> list[Note]:
        messages = list(self._assumed)
        if self.text.guessed_at:
            messages.append(f"line {self.text.guessed_at[0]} is not UTF-8; such text is read as Windows-1252")
        return [Note("assumed", message) for message in messages]
