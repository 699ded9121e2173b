"""The headers that search tools give to the columns of a PSM table. Earlier names win."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from qcml._core import Kind, UsageError

ROLES = {
    "peptide": ("modified peptide", "modified sequence", "peptidoform", "proforma", "peptide"),
    "sequence": ("plain peptide", "sequence", "peptide sequence", "stripped sequence", "peptide"),
    "modifications": ("assigned modifications", "modification info", "modifications"),
    "proteins": ("proteins", "protein", "protein ids", "protein list", "protein id", "accession"),
    "charge": ("charge", "precursor charge", "charge state", "z"),
    "usi": ("usi",),
    "scan": ("scan", "scan nr", "scan number", "scan num", "ms/ms scan number", "first scan"),
    "spectrum": ("spectrum id", "native id", "spectrum", "spec id", "psm id", "spectrum title", "title"),
    "run": ("run", "raw file", "file name", "spec file", "source file", "file"),
    "score": ("score",),
    "qvalue": ("q-value", "spectrum q", "spectrum fdr", "mokapot q-value", "percolator q-value"),
    "decoy": ("is decoy", "decoy", "reverse", "target/decoy", "label"),
    "rank": ("rank", "hit rank", "num"),
    "mz": ("precursor m/z", "observed m/z", "exp m/z", "exp mass to charge"),
    "mass": ("exp neutral mass", "precursor neutral mass", "observed mass", "exp mass"),
    "calc_mz": ("calculated m/z", "calc m/z", "calc mass to charge"),
    "calc_mass": ("calc neutral mass", "calc neutral pep mass", "calculated peptide mass", "calc mass"),
    "rt": ("retention time sec", "rt sec", "rt seconds"),
    "rt_minutes": ("retention time min", "rt min", "rt minutes", "scan time min"),
    "pre": ("prev aa", "peptide prev aa", "pre"),
    "post": ("next aa", "peptide next aa", "post"),
    "start": ("protein start",),
    "end": ("protein end",),
}
MORE_PROTEINS = ("mapped proteins", "alternative proteins")

SCORES = (
    "xcorr", "e-value", "delta cn", "sp score", "hyperscore", "expectation", "expect score", "probability",
    "peptideprophet probability", "sage discriminant score", "posterior error", "mokapot score", "mokapot pep",
    "posterior error prob", "pep",
)  # fmt: skip


MASSES = {"mz", "mass", "calc_mz", "calc_mass"}
_ALTERNATIVES = (
    {"rt", "rt_minutes", "rt_of_mgf"}, {"mz", "mass"}, {"peptide", "sequence"}, {"scan", "spectrum", "usi"},
    {"decoy", "label"}, {"calc_mass", "calc_mh"},
)  # fmt: skip
_PEPTIDE = (
    r"^(?:[A-Z-]\.|_|n)?(?:(?:\[[^\]]*\]-?|\([^)]*\)+|[+-][0-9.]+)*[AC-IK-NP-TVWY]){6,}(?![A-Za-z0-9]|[ _]\w)"
)
_ACCESSION = (
    r"^(?:sp|tr)$|\b(?:[OPQ][0-9][A-Z0-9]{3}[0-9]|[A-NR-Z][0-9](?:[A-Z][A-Z0-9]{2}[0-9]){1,2}"
    r"|ENS[A-Z]*P[0-9]+|[NXY]P_[0-9]+)\b"
)
_TIMES_WITHOUT_UNIT = ("retention", "retentiontime", "rettime", "rt")


@lru_cache(4096)
def key(header: str) -> str:
    """A header without case, blanks and punctuation, and without the X that R puts before punctuation."""
    return re.sub(r"^\W*X\.|[\W_]+", "", header).lower()


def chosen_roles(name: str, headers: list[str], columns: Mapping[str, str]) -> dict[str, str]:
    """The table's own spelling of each header that `--column` names."""
    by_key, chosen = {key(header): header for header in reversed(headers)}, {}
    for role, header in columns.items():
        if role not in ROLES:
            raise UsageError(f'--column has no role "{role}" here; choose from {", ".join(ROLES)}')
        if key(header) not in by_key:
            raise UsageError(
                f'--column {role}: {name} has no column "{header}"; it has {", ".join(headers[:30])}'
            )
        chosen[role] = header if header in headers else by_key[key(header)]
    return chosen


def overruled(roles: Mapping[str, str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The chosen roles, and those of the others that no choice replaces."""
    replaced = {role for group in _ALTERNATIVES if group & chosen.keys() for role in group}
    kept = {
        role: header
        for role, header in roles.items()
        if role not in replaced and header not in chosen.values()
    }
    return kept | dict(chosen)


def charge_flags(headers: list[str]) -> dict[str, int]:
    """Percolator's input has a column of ones and zeros per charge."""
    found = ((header, re.fullmatch(r"(?:charge|z)([0-9]+)", key(header))) for header in headers)
    return {header: int(charge[1]) for header, charge in found if charge}


def note_unclear_time(headers: list[str], note: Callable[[Kind, str], None]) -> None:
    if header := next((each for each in headers if key(each) in _TIMES_WITHOUT_UNIT), None):
        advice = f'--column "rt={header}" for seconds, or --column "rt_minutes={header}"'
        note(
            "missing",
            f'there are no retention times, since the unit of "{header}" is not known; give {advice}',
        )


def has_peptide_column(head: str) -> bool:
    """Whether one of the first lines is a header with a peptide column."""
    peptides = {key(name) for name in (*ROLES["peptide"], *ROLES["sequence"])}
    others = {key(name) for role in ("proteins", "charge", "scan", "spectrum", "usi") for name in ROLES[role]}
    for line in head.splitlines()[:30]:
        cells = {key(cell) for cell in re.split(r"[\t,;|]", line)}
        # In a table of QC metrics, "Sequence" may be the acquisition queue.
        if cells & peptides and (cells & others or cells & (peptides - {"sequence"})):
            return not head.lstrip().startswith(("<", "{"))
    return False


def lists_matches(rows: list[list[str]]) -> bool:
    """Whether the first rows of a table have peptides and their spectra."""
    spectra = {key(name) for role in ("scan", "spectrum", "usi") for name in ROLES[role]}
    names = {key(name) for name in (*ROLES["peptide"], *ROLES["sequence"])}
    return any(names & keys and spectra & keys for keys in ({key(cell) for cell in row} for row in rows))


def lists_analytes(rows: list[list[str]]) -> bool:
    """Whether the first rows of a table are different peptides or proteins, by a header and the cells below it."""
    peptides = (*ROLES["peptide"], *ROLES["sequence"])
    proteins = (*ROLES["proteins"], "protein group", "protein accession")
    for names, pattern in ((peptides, _PEPTIDE), (proteins, _ACCESSION)):
        keys = set(map(key, names))
        for line, row in enumerate(rows):
            for column in (n for n, cell in enumerate(row) if key(cell) in keys):
                cells = [each[column] for each in rows[line + 1 :] if any(each[column : column + 1])]
                fitting = [cell for cell in cells if re.search(pattern, cell)]
                if len(set(fitting)) > 1 and len(fitting) >= 0.8 * len(cells):
                    return True
    return False
