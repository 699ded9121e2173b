"""The reader of MGF, the Mascot generic format."""

import re
from collections.abc import Generator, Iterator

import numpy as np

from qcml._core.errors import Malformed
from qcml._core.limits import LARGEST_MGF_SPECTRUM, in_mb, refusal
from qcml._io.text import Text
from qcml.spectra._model import Array, Precursor, RunMetadata, Spectrum
from qcml.spectra._reader import FormatReader, Item

_NOT_A_PEAK = re.compile(r"\n[ \t\ufeff]*+([^\d\s.][^\n]*)")
_COMMENT_MARKS = "#;!/\x1a"
_FIRST_NUMBER = re.compile(r"([-+]?(?:\d++\.?\d*+|\.\d+)(?:[eE][-+]?\d+)?)(?:\s*-\s*[\d.]+)?")
_CHARGE = re.compile(r"([-+]?)(\d{1,4})(?:\.0*)?([-+]?)")
_FIRST_SCAN = re.compile(r"(?:\w+:)?(?:sn)?(\d{1,18})(?!\w)")
_TITLE_SCANS = (
    re.compile(r"(?<![a-z])scan(?:s|id|[ _]?number)?(?:\s*+[=:]|[^\S ]*+ )\s*+\"?(\d{1,18})", re.IGNORECASE),
    # run.first.last.charge, which SCIEX's Locus:file.sample.period.cycle.experiment only resembles.
    re.compile(r"^(?!Locus:).*?\.(\d{1,18})\.\d+\.\d*(?:\.dta)?(?:\s|$)"),
)
# What the top of a file may set for all its spectra. TITLE and the like would not identify one.
_NOT_INHERITED = ("TITLE", "SCANS", "RAWSCANS", "PEPMASS", "RTINSECONDS")
_Peaks = list[tuple[int, str]]
"""Runs of peak lines, each with the number of its first line."""


class MgfReader(FormatReader):
    def __init__(self, text: Text) -> None:
        super().__init__(text)
        self.metadata = RunMetadata(native_id_format="MS:1000774")

    def items(self) -> Generator[Item, None, None]:
        defaults: dict[str, str] = {}
        headers, position, begun, size = defaults, 0, 0, 0
        peaks: _Peaks = []
        for line, text, is_peaks in self._pieces():
            key, equals, value = ("", "", "") if is_peaks else text.partition("=")
            mark = "" if equals else " ".join(key.upper().split())
            if equals:
                headers[key.strip().upper()] = value.strip()
            elif is_peaks and begun:
                peaks.append((line, text))
                if (size := size + len(text)) > LARGEST_MGF_SPECTRUM:
                    cause = f"the spectrum that begins here is longer than {in_mb(LARGEST_MGF_SPECTRUM)}, which is the limit"
                    raise refusal(self.name, cause, begun)
            elif mark == "BEGIN IONS":
                if begun:
                    raise Malformed(
                        self.name, f"the spectrum that begins on line {begun} has no END IONS", line
                    )
                headers = {key: value for key, value in defaults.items() if key not in _NOT_INHERITED}
                peaks, begun, size = [], line, 0
            elif mark == "END IONS" and begun:
                yield MgfSpectrum(self.name, begun, position, headers, peaks)
                headers, position, begun = defaults, position + 1, 0
            elif begun or position or mark == "END IONS":
                raise self._stray(line, text, begun)
            else:
                self.assume("the text before the first BEGIN IONS is a comment")
        if begun:
            cause = "the file ends inside the spectrum that begins here, before its END IONS"
            raise Malformed(self.name, cause, begun, hint="the file was cut off; copy or write it again")

    def _pieces(self) -> Iterator[tuple[int, str, bool]]:
        """Each run of peak lines and each other line but comments: its line number, its text, and which it is."""
        line = 0
        for block in self.text.blocks():
            # Each piece starts with the line end before it.
            for number, piece in enumerate(_NOT_A_PEAK.split("\n" + block[:-1].decode())):
                if number % 2:
                    line += 1
                    if piece[0] not in _COMMENT_MARKS:
                        yield line, piece, False
                elif piece:
                    if text := piece.lstrip():
                        yield line + piece.count("\n", 0, len(piece) - len(text)), text, True
                    line += piece.count("\n")

    def _stray(self, line: int, text: str, begun: int) -> Malformed:
        shown = "".join(each if each.isprintable() else " " for each in text.partition("\n")[0][:60]).strip()
        if begun:
            cause = (
                f'"{shown}" is no peak, no KEY=value and not the END IONS of the spectrum from line {begun}'
            )
        else:
            cause = f'"{shown}" stands outside BEGIN IONS and END IONS'
        return Malformed(self.name, cause, line)


class MgfSpectrum(Spectrum):
    __slots__ = ("_arrays", "_file", "_headers", "_line", "_peaks")

    def __init__(self, file: str, line: int, position: int, headers: dict[str, str], peaks: _Peaks) -> None:
        self._file = file
        self._line = line
        self._headers = headers
        self._peaks = peaks
        self._arrays: tuple[Array, Array] | None = None
        self.index = position
        self.native_id = f"index={position}"
        level = re.search(r"[1-9]\d?", headers.get("MSLEVEL", ""))
        self.ms_level = int(level[0]) if level else 2
        self.time = (
            self._time("RTINSECONDS", 1) if headers.get("RTINSECONDS") else self._time("RTINMINUTES", 60)
        )

    @property
    def scan(self) -> int | None:
        for key in ("SCANS", "RAWSCANS"):
            if found := _FIRST_SCAN.match(self._headers.get(key, "")):
                return int(found[1])
        in_title = (pattern.search(self.title or "") for pattern in _TITLE_SCANS)
        return next((int(found[1]) for found in in_title if found), None)

    @property
    def title(self) -> str | None:
        return self._headers.get("TITLE")

    @property
    def polarity(self) -> int | None:
        mode = (self._headers.get("IONMODE") or self._headers.get("POLARITY", "")).lower()
        if mode.startswith(("pos", "+")):
            return 1
        # A plus after the charge says little: converters write it whatever the polarity.
        return -1 if mode.startswith(("neg", "-")) or "-" in self._headers.get("CHARGE", "") else None

    @property
    def precursor(self) -> Precursor | None:
        fields = self._headers.get("PEPMASS", "").split()
        if not fields:
            return None
        try:
            numbers = [float(field) for field in fields[:2]]
        except ValueError:
            raise self._not_a_number("PEPMASS") from None
        stated = _CHARGE.findall(" ".join(fields[2:]) or self._headers.get("CHARGE", ""))
        charges = tuple(-int(size) if "-" in before + after else int(size) for before, size, after in stated)
        return Precursor(
            numbers[0],
            (charges[0] or None) if len(charges) == 1 else None,
            numbers[1] if len(numbers) > 1 else None,
            possible_charges=charges if len(charges) > 1 else (),
        )

    @property
    def peak_count(self) -> int:
        return len(self._peak_lines())

    @property
    def mz(self) -> Array:
        return self._decoded()[0]

    @property
    def intensity(self) -> Array:
        return self._decoded()[1]

    def param(self, accession: str) -> str | None:
        return self._headers.get(accession.upper())

    def _time(self, key: str, seconds: int) -> float | None:
        """Summed scans have a range or a list of times, of which the first counts."""
        text = self._headers.get(key, "")
        if text.lower() in ("", "nan", "na", "n/a", "none", "null"):
            return None
        first = text.partition(",")[0] if "." in text.partition(",")[0] or text.count(",") > 1 else text
        if found := _FIRST_NUMBER.fullmatch(first.strip()):
            return float(found[1]) * seconds
        raise self._not_a_number(key)

    def _peak_lines(self) -> list[str]:
        return [line for _, text in self._peaks for line in text.split("\n") if line.strip()]

    def _decoded(self) -> tuple[Array, Array]:
        if self._arrays is None:
            lines = self._peak_lines()
            try:
                table = _table(lines) if lines else np.empty((0, 2))
            except ValueError:
                raise self._bad_peak() from None
            self._arrays = table[:, 0].copy(), table[:, 1].copy()
        return self._arrays

    def _bad_peak(self) -> Malformed:
        for first, text in self._peaks:
            for number, line in enumerate(text.split("\n"), first):
                try:
                    if line.strip():
                        _table([line])
                except ValueError:
                    cause = f'"{line.strip()[:60]}" is not an m/z and an intensity{_comma_remark(line)}'
                    return Malformed(self._file, cause, number)
        return Malformed(self._file, "the peaks of the spectrum that begins here cannot be read", self._line)

    def _not_a_number(self, key: str) -> Malformed:
        value = self._headers[key]
        cause = f'{key} is "{value}" in the spectrum that begins here, which is not a number{_comma_remark(value)}'
        return Malformed(self._file, cause, self._line)


def _table(lines: list[str]) -> Array:
    """The first two columns. A third may hold a charge or an annotation."""
    return np.loadtxt(lines, usecols=(0, 1), ndmin=2)


def _comma_remark(text: str) -> str:
    return "; MGF has decimal points, and spaces between numbers" if "," in text else ""
