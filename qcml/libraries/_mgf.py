"""MGF whose spectra name their peptides."""

import re
from collections.abc import Iterable, Iterator

from qcml._io.atomic import Destination, open_output
from qcml._io.text import Text
from qcml.libraries._entry import Entry
from qcml.libraries._text import (
    charge_of,
    one_line,
    peak_lines,
    peptidoform_of,
    sorted_peaks,
    without_charge,
)
from qcml.proforma._engines.peptides import spell_listed
from qcml.spectra._mgf import MgfReader, MgfSpectrum

_ANNOTATION = re.compile(r'\s*\S+\s+\S+\s+"?([A-Za-z?][^\s"]*)')


def read_mgf(text: Text) -> Iterator[Entry]:
    for spectrum in MgfReader(text).items():
        if isinstance(spectrum, MgfSpectrum):
            yield _entry(spectrum)


def _entry(spectrum: MgfSpectrum) -> Entry:
    written, stated = without_charge(spectrum.param("SEQ") or "")
    precursor = spectrum.precursor
    title = spectrum.title or ""
    usi = spectrum.param("USI")
    if not usi and title.startswith("mzspec:"):
        usi = title
    is_marked = (spectrum.param("DECOY") or "").lower() in ("1", "true", "yes")
    annotations = [found[1] if (found := _ANNOTATION.match(line)) else "" for line in spectrum._peak_lines()]
    return Entry(
        name=title or spectrum.param("NAME") or spectrum.native_id,
        peptidoform=_peptidoform(written, spectrum.param("USER03") or ""),
        charge=(precursor.charge if precursor else None) or charge_of(spectrum.param("CHARGE"), stated),
        precursor_mz=precursor.mz if precursor else None,
        usi=usi or None,
        decoy=is_marked or title.upper().startswith("DECOY_"),
        proteins=tuple(filter(None, (spectrum.param("PROTEIN") or "").split(";"))),
        time=spectrum.time,
        native_id=spectrum.native_id,
        **sorted_peaks(spectrum.mz, spectrum.intensity, annotations),
    )


def _peptidoform(written: str, remark: str) -> str | None:
    # PRIDE's exports keep the modifications in USER03, as mzTab writes them.
    if written.isalpha() and re.match(r"[0-9]+-(?:UNI|CHEM)?MOD:", remark):
        return peptidoform_of(spell_listed(written, remark))
    return peptidoform_of(written)


def write_mgf(entries: Iterable[Entry], destination: Destination) -> None:
    """Write a library as MGF, with the peptidoform in `SEQ`, and with `USI`, `PROTEIN` and `DECOY` lines.

    The annotations of peaks are left out, since many programs cannot read them. So are the `attributes`.

    Args:
        entries: The spectra, which are taken one at a time.
        destination: A path, which is written atomically and gzipped if it ends in `.gz`, or an open file.
    """
    with open_output(destination) as stream:
        for entry in entries:
            lines = [f"{key}={one_line(str(value))}" for key, value in _headers(entry).items() if value]
            peaks = peak_lines(entry.mz, entry.intensity, " ")
            stream.write("\n".join(["BEGIN IONS", *lines, *peaks, "END IONS", "", ""]).encode())


def _headers(entry: Entry) -> dict[str, object]:
    charge = entry.charge or 0
    return {
        "TITLE": entry.name,
        "PEPMASS": entry.precursor_mz,
        "CHARGE": charge and f"{abs(charge)}{'+' if charge > 0 else '-'}",
        "RTINSECONDS": entry.time is not None and str(entry.time),
        "SEQ": entry.peptidoform,
        "USI": entry.usi,
        "PROTEIN": ";".join(entry.proteins),
        "DECOY": int(entry.decoy),
    }
