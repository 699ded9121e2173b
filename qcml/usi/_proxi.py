"""Asks PROXI servers for a spectrum, one after the other."""

import json
import threading
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any
from urllib.parse import quote, urlsplit

from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml.usi._errors import ResolveError, UsiError
from qcml.usi._grammar import PLACEHOLDER
from qcml.usi._http import NoAnswer, fetch
from qcml.usi._interpretation import read
from qcml.usi._listing import stem_and_format
from qcml.usi._spectrum import Attribute, ProxiSpectrum, as_number
from qcml.usi._usi import Usi, parse

SERVERS = (
    "https://proteomecentral.proteomexchange.org/api/proxi/v0.1",
    "https://www.ebi.ac.uk/pride/proxi/archive/v0.1",
    "https://massive.ucsd.edu/ProteoSAFe/proxi/v0.1",
    "https://peptideatlas.org/api/proxi/v0.1",
    "https://repository.jpostdb.org/proxi",
    "https://www.iprox.cn/proxi",
)
_SCAN_NUMBERS = ("MS:1003057", "MS:1008025")


def ask_servers(usi: Usi, servers: Sequence[str] | None, timeout: float) -> ProxiSpectrum:
    if not 0 < timeout < threading.TIMEOUT_MAX:
        raise UsageError(f"the time-out must be a number of seconds above 0, not {timeout:g}")
    if servers is None and usi.collection == PLACEHOLDER:
        raise ResolveError(f"no repository holds the placeholder {PLACEHOLDER}; look in a local folder")
    bases = [_base(server) for server in (SERVERS if servers is None else servers)]
    if not bases:
        raise UsageError("the list of servers is empty")
    failures: list[str] = []
    for base in bases:
        try:
            return replace(_ask(base, usi, timeout), notes=tuple(failures))
        except NoAnswer as reason:
            failures.append(f"{base}: {reason}")
    raise ResolveError("\n  ".join([f"no server gave the spectrum {usi}", *failures]))


def _base(server: str) -> str:
    try:
        parts = urlsplit(server)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        if usable and not (parts.query or parts.fragment or parts.username):
            return server.rstrip("/").removesuffix("/spectra")
    except ValueError:
        pass
    raise UsageError("a server is the http or https address of a PROXI service, without a query or a user")


def _ask(base: str, usi: Usi, timeout: float) -> ProxiSpectrum:
    # The peaks do not depend on the interpretation, and servers refuse those that they cannot read.
    bare = replace(usi, interpretation=None, provenance=None)
    asked = usi if usi.interpretation and read(usi.interpretation).is_standard else bare
    status, body = fetch(_url(base, asked), timeout)
    if asked != bare and (status == 400 or b"MalformedInterpretation" in body[:2000]):
        status, body = fetch(_url(base, bare), timeout)
    try:
        reply = json.loads(body)
    except (ValueError, RecursionError):
        raise NoAnswer("the reply is not JSON" if status == 200 else f"HTTP {status}") from None
    if status != 200:
        raise NoAnswer(f"HTTP {status}{_complaint(reply)}")
    return _best(reply if isinstance(reply, list) else [reply], usi, bare, base)


def _url(base: str, usi: Usi) -> str:
    return f"{base}/spectra?resultType=full&usi={quote(str(usi), safe='', errors='replace')}"


def _complaint(reply: Any) -> str:
    """A server's own words, from either of the two forms of error body."""
    body = reply[0] if isinstance(reply, list) and reply else reply
    parts = [body.get(key) for key in ("title", "detail", "message")] if isinstance(body, dict) else []
    words = ": ".join(str(part) for part in parts if part)
    return f" {quoted(words, 300)}" if words else ""


def _best(entries: list[Any], usi: Usi, bare: Usi, base: str) -> ProxiSpectrum:
    """There may be an entry for each file of the run, some without peaks or without a precursor."""
    ranked, reason = [], f"the reply holds no spectrum{_complaint(entries)}"
    for entry in entries:
        if not isinstance(entry, dict) or not entry.keys() & {"usi", "mzs", "intensities", "attributes"}:
            continue
        try:
            spectrum = ProxiSpectrum(str(usi), *_peaks(entry), _attributes(entry.get("attributes")), base)
            _refuse_another(spectrum, entry.get("usi"), bare)
        except NoAnswer as fault:
            reason = str(fault)
        else:
            is_as_asked = f"{entry.get('usi')}:".startswith(f"{bare}:")
            ranked.append(((is_as_asked, spectrum.precursor_mz is not None), spectrum))
    if not ranked:
        raise NoAnswer(reason)
    return max(ranked, key=lambda pair: pair[0])[1]


def _refuse_another(spectrum: ProxiSpectrum, named: object, asked: Usi) -> None:
    """A server may spell the run with another extension or subfolder, but must not answer with another spectrum."""
    scans = {each.value for each in spectrum.attributes if each.accession in _SCAN_NUMBERS}
    numbers = {int(each) for each in scans if each and each.isdecimal()}
    if numbers and str(asked.index_type).lower() == "scan" and int(str(asked.index)) not in numbers:
        raise NoAnswer(f"the reply is about scan {min(numbers)}, not the one asked for")
    try:
        given = parse(":".join(str(named).split(":")[: str(asked).count(":") + 1]))
    except UsiError:
        return
    is_same_run = (given.collection, _run(given)) == (asked.collection, _run(asked))
    is_comparable = str(given.index_type).lower() == str(asked.index_type).lower()
    if not is_same_run or (is_comparable and _index(given) != _index(asked)):
        raise NoAnswer(f"the reply is about another spectrum, {quoted(given, 200)}")


def _run(usi: Usi) -> str:
    return stem_and_format(usi.run_name.rpartition("/")[2])[0].casefold()


def _index(usi: Usi) -> list[int]:
    return list(map(int, str(usi.index).split(",")))


def _peaks(entry: dict[str, Any]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    if not entry.get("mzs"):
        raise NoAnswer("the spectrum is known, but its peaks are not available")
    mzs, intensities = _numbers(entry["mzs"]), _numbers(entry.get("intensities", []))
    if len(mzs) != len(intensities):
        raise NoAnswer(f"the reply has {len(mzs)} m/z values but {len(intensities)} intensities")
    return mzs, intensities


def _numbers(values: Any) -> tuple[float, ...]:
    if isinstance(values, list):
        numbers = tuple(number for number in map(as_number, values) if number is not None)
        if len(numbers) == len(values):
            return numbers
    raise NoAnswer("the peaks of the reply are not lists of numbers")


def _attributes(items: Any) -> tuple[Attribute, ...]:
    keys = [each.name for each in fields(Attribute)]
    return tuple(
        Attribute(*(None if item.get(key) is None else str(item[key]) for key in keys))
        for item in (items if isinstance(items, list) else ())
        if isinstance(item, dict)
    )
