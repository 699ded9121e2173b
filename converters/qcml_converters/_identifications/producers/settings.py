"""What a search's own files say of its version and settings."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qcml import QcmlError
from qcml._io import Source, head_text, read_table
from qcml_converters._conversion.context import Context

Settings = dict[str, Any]
_LARGEST = 1 << 20
# By the residues that it cuts after, and whether it does so before proline too.
_ENZYMES = {
    ("KR", True): "Trypsin/P",
    ("KR", False): "Trypsin",
    ("K", True): "Lys-C/P",
    ("K", False): "Lys-C",
}


def beside(name: str, wanted: str) -> Path | None:
    """A file in the same folder, in any case, gzipped or not."""
    names = (wanted.lower(), wanted.lower() + ".gz")
    try:
        return next(
            (each for each in sorted(Path(name).parent.iterdir()) if each.name.lower() in names), None
        )
    except OSError:
        return None


def read_settings(producer: str, name: str, runs: Callable[[], list[str]], context: Context) -> Settings:
    """With the key `version`. What the files do not say is left out."""
    try:
        found = _READERS[producer](name, runs) if producer in _READERS else {}
    except (QcmlError, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        context.note("missing", f"the settings beside the results cannot be read ({error})")
        return {}
    return {key: value for key, value in found.items() if value not in (None, "", {})}


def _text(path: Path | None) -> str:
    return head_text(Source(path), _LARGEST).replace("\r", "") if path else ""


def _first(pattern: str, text: str) -> str | None:
    found = re.search(pattern, text, re.MULTILINE)
    return found[1].strip() if found else None


def _maxquant(name: str, runs: Callable[[], list[str]]) -> Settings:
    parameters = _text(beside(name, "parameters.txt"))
    found: Settings = {"version": _first(r"^Version\t(.*)", parameters)}
    if not (path := beside(name, "summary.txt")):
        return found
    table = read_table(path)
    raw, scans, ours = table.find("Raw file"), table.find("MS/MS"), set(runs())
    enzyme = table.find("Enzyme")
    # Experiments and the total have rows too, without an enzyme mode.
    mode = table.find("Enzyme mode") or enzyme
    rows = [
        row
        for row in table.text.iter_rows(named=True)
        if raw and row[raw] != "Total" and row.get(mode or raw)
    ]
    if not raw or not ours & {row[raw] for row in rows}:
        return {}  # of another search

    def shared(header: str) -> str | None:
        values = {row.get(table.find(header) or "") for row in rows}
        return values.pop() if len(values) == 1 else None

    found["enzyme"] = shared("Enzyme")
    for kind in ("fixed", "variable"):
        listed = shared(f"{kind} modifications") or _first(rf"(?i)^{kind} modifications\t(.*)", parameters)
        found[f"{kind}_modifications"] = listed.split(";") if listed else None
    found["ms2_counts"] = {row[raw]: int(float(row[scans])) for row in rows if scans and row[scans]}
    return found


def _diann(name: str, runs: Callable[[], list[str]]) -> Settings:
    stem = re.sub(r"(?i)\.(?:tsv|csv|parquet)(?:\.gz)?$", "", Path(name).name)
    log = _text(beside(name, f"{stem}.log.txt"))
    cuts = set((_first(r"--cut (\S+)", log) or "").split(","))
    sites = "".join(sorted(each[0] for each in cuts if re.fullmatch(r"[A-Z]\*", each)))
    is_plain = len(cuts - {"!*P"}) == len(sites)
    ms1, ms2 = _first(r"--mass-acc-ms1 ([0-9.]+)", log), _first(r"--mass-acc ([0-9.]+)", log)
    fixed = re.findall(r"--fixed-mod (\S+)", log) + ["Carbamidomethyl (C)"] * ("--unimod4" in log)
    return {
        "version": _first(r"^DIA-NN ([0-9][\w.]*)", log),
        "enzyme": _ENZYMES.get((sites, "!*P" not in cuts)) if is_plain else None,
        "fixed_modifications": fixed or None,
        "variable_modifications": re.findall(r"--var-mod (\S+)", log) or None,
        "precursor_tolerance": f"{ms1} ppm" if ms1 and float(ms1) else None,
        "fragment_tolerance": f"{ms2} ppm" if ms2 and float(ms2) else None,
    }


def _fragger(name: str, runs: Callable[[], list[str]]) -> Settings:
    """FragPipe gives each experiment a folder, below its settings."""
    places = (name, str(Path(name).absolute().parent))
    text = _text(next(filter(None, (beside(each, "fragger.params") for each in places)), None))
    workflow = _text(next(filter(None, (beside(each, "fragpipe.workflow") for each in places)), None))
    values: dict[str, str] = {
        key: value.strip() for key, value in re.findall(r"(?m)^(\w+) *=([^#\n]*)", text)
    }

    def value(key: str) -> str:
        return values.get(f"{key}_1", values.get(key, ""))

    def tolerance(amount: str, unit: str) -> str | None:
        units = {"0": "Da", "1": "ppm"}.get(value(unit))
        return f"{value(amount)} {units}" if value(amount) and units else None

    sites = "".join(sorted(value("search_enzyme_cut") or value("search_enzyme_cutafter")))
    spared = value("search_enzyme_nocut") or value("search_enzyme_butnotafter")
    is_plain = not values.get("search_enzyme_cut_2") and value("search_enzyme_sense") != "N"
    fixed = (
        f"{mass} ({key.split('_')[1]})" for key, mass in values.items() if key[:4] == "add_" and float(mass)
    )
    return {
        "version": _first(r"^# FragPipe (?:version |\()([0-9][\w.]*)", workflow),
        "enzyme": _ENZYMES.get((sites, spared != "P"))
        if is_plain and value("num_enzyme_termini") != "0"
        else None,
        "fixed_modifications": list(fixed) or None,
        "variable_modifications": [each for key, each in values.items() if key.startswith("variable_mod_")]
        or None,
        "precursor_tolerance": tolerance("precursor_mass_upper", "precursor_mass_units"),
        "fragment_tolerance": tolerance("fragment_mass_tolerance", "fragment_mass_units"),
    }


def _sage(name: str, runs: Callable[[], list[str]]) -> Settings:
    text = _text(beside(name, "results.json"))
    if '"precursor_tol"' not in text:
        return {}
    search = json.loads(text)
    database = search["database"]
    enzyme = database.get("enzyme") or {}
    rule = ("".join(sorted(enzyme.get("cleave_at") or "")), enzyme.get("restrict") != "P")
    found = {
        "version": search.get("version"),
        "enzyme": _ENZYMES.get(rule) if enzyme.get("c_terminal") is not False else None,
    }
    for ours, theirs in (("fixed", "static_mods"), ("variable", "variable_mods")):
        listed = (database.get(theirs) or {}).items()
        found[f"{ours}_modifications"] = [
            f"{mass} ({site})"
            for site, masses in listed
            for mass in (masses if isinstance(masses, list) else [masses])
        ]
    for kind in ("precursor", "fragment"):
        ((unit, ends),) = search[f"{kind}_tol"].items()
        found[f"{kind}_tolerance"] = f"{max(map(abs, ends)):g} {'Da' if unit == 'da' else unit}"
    return found


def _first_line(pattern: str) -> Callable[[str, Callable[[], list[str]]], Settings]:
    return lambda name, runs: {"version": _first(pattern, head_text(Source(name), 200))}


_READERS = {
    "MaxQuant": _maxquant,
    "DIA-NN": _diann,
    "FragPipe": _fragger,
    "MSFragger": _fragger,
    "Sage": _sage,
    "MS Amanda": _first_line(r"#version: *([0-9.]+)"),
    "Comet": _first_line(r"CometVersion ([^\t]+)\t"),
}
