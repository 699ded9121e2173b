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
_UNSPECIFIC = "no enzyme"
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


def settings_files(producer: str, name: str) -> list[Path]:
    """Those that `read_settings` looks into, and that are there."""
    if producer in ("FragPipe", "MSFragger"):
        found = _fragger_files(name)
    elif producer == "DIA-NN":
        found = [_diann_log(name)]
    else:
        names = {"MaxQuant": ("summary.txt", "parameters.txt"), "Sage": ("results.json",)}
        found = [beside(name, each) for each in names.get(producer, ())]
    return [each for each in found if each]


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

    is_unspecific = shared("Enzyme mode") in ("Unspecific", "No digestion")
    found["enzyme"] = _UNSPECIFIC if is_unspecific else shared("Enzyme")
    for kind in ("fixed", "variable"):
        listed = shared(f"{kind} modifications") or _first(rf"(?i)^{kind} modifications\t(.*)", parameters)
        found[f"{kind}_modifications"] = listed.split(";") if listed else None
    found["ms2_counts"] = {row[raw]: int(float(row[scans])) for row in rows if scans and row[scans]}
    return found


def _enzyme(sites: str, spared: str, cuts_after: bool = True) -> str:
    """A usual name, or else a pattern of the sites. Without one, a reader would take the enzyme for trypsin."""
    sites = "".join(sorted(set(sites)))
    if not re.fullmatch("[A-Z]+", sites):
        return _UNSPECIFIC
    if cuts_after and spared in ("", "P") and (name := _ENZYMES.get((sites, not spared))):
        return name
    site, exception = ("(?<=", "(?!") if cuts_after else ("(?=", "(?<!")
    return f"{site}[{sites}])" + (f"{exception}[{spared}])" if spared.isalpha() else "")


def _diann(name: str, runs: Callable[[], list[str]]) -> Settings:
    """The log repeats the options in words, also those that came from a --cfg file."""
    log = _text(_diann_log(name))
    ms1 = _first(r"--mass-acc-ms1 ([0-9.]+)", log) or _first(r"will be fixed to .* and (\S+) \(MS1", log)
    ms2 = _first(r"--mass-acc ([0-9.]+)", log) or _first(r"will be fixed to (\S+) \(MS2", log)
    found: Settings = {
        "version": _first(r"^DIA-NN ([0-9][\w.]*)", log),
        "enzyme": _diann_enzyme(log),
        "precursor_tolerance": _diann_ppm(ms1),
        "fragment_tolerance": _diann_ppm(ms2),
    }
    shortcuts = {
        "fixed": ("Carbamidomethyl (C)", r"--unimod4\b|Cysteine carbamidomethylation enabled"),
        "variable": ("Oxidation (M)", r"--unimod35\b|Methionine oxidation enabled"),
    }
    for kind, (usual, pattern) in shortcuts.items():
        worded = re.findall(
            rf"Modification (\S+) with mass delta \S+ at (\S+) will be considered as {kind}", log
        )
        listed = [f"{modification} ({sites})" for modification, sites in worded]
        listed += [usual] if re.search(pattern, log) else []
        found[f"{kind}_modifications"] = list(dict.fromkeys(listed)) or None
    return found


def _diann_log(name: str) -> Path | None:
    stem = re.sub(r"(?i)\.(?:tsv|csv|parquet)(?:\.gz)?$", "", Path(name).name)
    return beside(name, f"{stem}.log.txt")


def _diann_ppm(text: str | None) -> str | None:
    """Options are in ppm, and the log's words are fractions. Zero leaves the choice to the program."""
    value = float(text or 0)
    return f"{value * 1e6 if value < 0.001 else value:g} ppm" if value else None


def _diann_enzyme(log: str) -> str | None:
    """`K*` cuts after a lysine, `*D` before an aspartate, and `!*P` never before a proline."""
    if cuts := _first(r"digest will involve cuts at (\S+)", log):
        rules = cuts.split(",") + [
            f"!{each}" for each in (_first(r"excluding cuts at (\S+)", log) or "").split(",") if each
        ]
    elif cuts := _first(r"--cut (?!--)(\S+)", log):
        rules = cuts.split(",")
    else:
        return None
    shapes = {"after": r"([A-Z])\*", "before": r"\*([A-Z])", "spared": r"!\*?([A-Z])"}
    residues = {
        kind: "".join(found[1] for rule in rules if (found := re.fullmatch(shape, rule)))
        for kind, shape in shapes.items()
    }
    after, before, spared = residues.values()
    if len(after + before + spared) < len(rules) or (before and spared):
        return f"cuts at {','.join(rules)}"
    enzymes = [_enzyme(after, spared)] if after else []
    return ";".join([*enzymes, _enzyme(before, "", cuts_after=False)] if before else enzymes)


def _fragger_files(name: str) -> list[Path | None]:
    """FragPipe gives each experiment a folder, below its settings."""
    places = (name, str(Path(name).absolute().parent))
    return [
        next(filter(None, (beside(each, wanted) for each in places)), None)
        for wanted in ("fragger.params", "fragpipe.workflow")
    ]


def _fragger(name: str, runs: Callable[[], list[str]]) -> Settings:
    text, workflow = map(_text, _fragger_files(name))
    pairs = re.findall(r"(?m)^(\w+) *=([^#\n]*)", text) or re.findall(r"(?m)^msfragger\.(\w+)=(.*)", workflow)
    values: dict[str, str] = {key: value.strip() for key, value in pairs}

    def tolerance(amount: str, unit: str) -> str | None:
        units = {"0": "Da", "1": "ppm"}.get(values.get(unit, ""))
        return f"{values[amount]} {units}" if values.get(amount) and units else None

    fixed = [
        f"{mass} ({key.split('_')[1]})" for key, mass in values.items() if key[:4] == "add_" and float(mass)
    ]
    variable = [each for key, each in values.items() if key.startswith("variable_mod_")]
    return {
        "version": _first(r"^# FragPipe (?:version |\()([0-9][\w.]*)", workflow),
        "enzyme": _fragger_enzyme(values),
        "fixed_modifications": fixed or None,
        "variable_modifications": variable or None,
        "precursor_tolerance": tolerance("precursor_mass_upper", "precursor_mass_units"),
        "fragment_tolerance": tolerance("fragment_mass_tolerance", "fragment_mass_units"),
    }


def _fragger_enzyme(values: dict[str, str]) -> str:
    if values.get("num_enzyme_termini") == "0":
        return _UNSPECIFIC
    keys = [("cutafter", "butnotafter", "sense"), *((f"cut_{n}", f"nocut_{n}", f"sense_{n}") for n in (1, 2))]
    rules = ([values.get(f"search_enzyme_{key}", "") for key in each] for each in keys)
    return ";".join(_enzyme(sites, spared, sense != "N") for sites, spared, sense in rules if sites)


def _sage(name: str, runs: Callable[[], list[str]]) -> Settings:
    text = _text(beside(name, "results.json"))
    if '"precursor_tol"' not in text:
        return {}
    search = json.loads(text)
    database = search["database"]
    enzyme = database.get("enzyme") or {}
    found = {"version": search.get("version")}
    if (sites := enzyme.get("cleave_at")) is not None:
        found["enzyme"] = _enzyme(sites, enzyme.get("restrict") or "", enzyme.get("c_terminal") is not False)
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
