"""What MaxQuant's tables need beyond their record: kinds of row, labels, and the other tables of the txt folder."""

import re
from functools import cached_property
from pathlib import Path

import polars as pl

from qcml.chemistry import NEUTRON_STEP, peptide_masses
from qcml.proforma._engines import mass_of
from qcml_converters._conversion.context import Context
from qcml_converters._identifications.producers.cells import Cells
from qcml_converters._identifications.producers.meanings import Meanings
from qcml_converters._identifications.producers.records import Producer, find, producer_of
from qcml_converters._identifications.producers.settings import beside

_ISOBARIC = {
    "UNIMOD:737": "TMT",
    "UNIMOD:2016": "TMTpro",
    "UNIMOD:214": "iTRAQ4plex",
    "UNIMOD:730": "iTRAQ8plex",
}
_NUMBERED, _SHORT_TAG = "REV__group_", r"\(([a-z][a-z0-9])\)"
_LARGEST_ERROR = 1000
"""In ppm. Some versions count the label into the error."""
_OF_THE_FEATURE = (
    "error_ppm",
    "peak_length_s",
    "peak_width_s",
    "protein_group",
    "intensity",
    "is_contaminant",
)


class MaxQuant(Meanings):
    def __init__(self, cells: Cells, producer: Producer, context: Context) -> None:
        super().__init__(cells, producer, context)
        columns = self.columns
        self.label: str | None = None
        """The isobaric label that the masses lack; empty where they lack none."""
        ids = {"feature": "Evidence ID" if self._is_msms else "id", "group_ids": "Protein group IDs"}
        columns |= {name: cell for name, header in ids.items() if (cell := self._other(header)) is not None}
        if (kind := self._other("Type")) is not None:
            self._kinds(kind)
        for name in columns.keys() & {"fragment_error_ppm", "fragment_error_da"}:
            columns[name] = -columns[name]  # its deviations are calculated minus observed
        if "reporter_1" in columns and {"calc_mz", "charge", "peptide"} <= columns.keys():
            self._add_label()
        if self._other("Labeling state") is not None:
            context.note(
                "missing", "the peptides do not show their isotope labels; see the column Labeling state"
            )
        if "exp_mz" not in columns and {"calc_mz", "error_ppm"} <= columns.keys():
            columns["exp_mz"] = columns["calc_mz"] * (1 + columns["error_ppm"] / 1e6)
        if "proteins" in columns and (leading := self._other("Leading proteins")) is not None:
            columns["proteins"] = columns["proteins"].fill_null(leading)  # a decoy's are there only

    @property
    def _is_msms(self) -> bool:
        return bool(find(self.cells.headers, "Scan number"))

    def frame(self) -> pl.LazyFrame:
        rows = super().frame()
        if evidence := self._evidence:
            self.joined = [Path(evidence.cells.name)]
            rows = self._with_features(rows, evidence)
        elif {"group_ids", "proteins", "is_decoy"} <= self.columns.keys():
            rows = self._with_decoy_proteins(rows)
        return rows

    def _other(self, name: str) -> pl.Expr | None:
        header = find(self.cells.headers, name)
        return self.cells.text(header) if header else None

    def _kinds(self, kind: pl.Expr) -> None:
        columns = self.columns
        if self.cells.sample(kind=kind)["kind"].str.contains("DIA").any() and not self._is_msms:
            self.level = "precursor"
            columns.pop("scan", None)
        if not self._is_msms:
            columns["is_transferred"] = kind.str.contains("MATCH", literal=True).fill_null(False)
            if "scan" in columns:
                columns["scan"] = pl.when(~columns["is_transferred"]).then(columns["scan"])
        if "peak_length_s" in columns:  # a spectrum without a feature is given one minute
            columns["peak_length_s"] = pl.when(kind.ne_missing("MSMS")).then(columns["peak_length_s"])

    def _add_label(self) -> None:
        """The masses leave an isobaric label out. The isolated m/z has it, and so tells which it is."""
        columns = self.columns
        errors = {name: columns[name] for name in ("error_ppm", "calibrated_error_ppm") if name in columns}
        fitting = {name: error.abs() < _LARGEST_ERROR for name, error in errors.items()}
        if errors and not all(each.all() for each in self.cells.sample(**fitting)):
            self.context.note("missing", "mass errors that include the label's mass are left out")
        columns |= {name: pl.when(fitting[name]).then(error) for name, error in errors.items()}
        peptide, charge = columns["peptide"], columns["charge"]
        amines = peptide.str.count_matches(r"K") - peptide.str.count_matches(r"K\(|\([^()]*K\)").cast(
            pl.Int64
        )
        amines += (~peptide.str.contains(r"^_?\(")).cast(pl.Int64)
        self.label = label = self._lacking_label(amines)
        if label is None:
            message = "the isobaric label is in neither the peptides nor their masses, so there is no m/z"
            self.context.note("missing", message)
            del columns["calc_mz"]
        elif label:
            added = amines * (mass_of(label) or 0.0)
            columns["calc_mz"] += added / charge
            if "calc_mass" in columns:
                columns["calc_mass"] += added
            message = (
                f"the label {_ISOBARIC[label]} is on each free N-terminus and lysine: "
                "MaxQuant's peptides and masses lack it, but the isolated m/z has it"
            )
            self.context.note("assumed", message)

    def _lacking_label(self, amines: pl.Expr) -> str | None:
        """None where that cannot be told."""
        columns = self.columns
        if {"calc_mass", "sequence"} <= columns.keys():
            sample = self.cells.sample(
                **{name: columns[name] for name in ("calc_mass", "sequence", "peptide")}
            )
            plain = sample.filter(~pl.col("peptide").str.contains(r"[C(]"))
            if plain.height and (plain["calc_mass"] - peptide_masses(plain["sequence"]) > 100).all():
                return ""
        if not (isolated := find(self.cells.headers, "MS/MS m/z")):
            return self._evidence.label if self._evidence else None
        gap = (self.cells.number(isolated) - columns["calc_mz"]) * columns["charge"]
        sample = self.cells.sample(gap=gap, amines=amines).drop_nulls()

        def fitting(label: str) -> int:
            isotopes = (sample["gap"] - sample["amines"] * ((label and mass_of(label)) or 0.0)) / NEUTRON_STEP
            return int(((isotopes.abs() < 3.5) & ((isotopes - isotopes.round()).abs() < 0.05)).sum())

        best = max(("", *_ISOBARIC), key=fitting)
        return best if 2 * fitting(best) > sample.height else None

    @cached_property
    def _evidence(self) -> "MaxQuant | None":
        """The features of the same search."""
        path = beside(self.cells.name, "evidence.txt")
        if not path or not self._is_msms or not {"feature", "run", "sequence"} <= self.columns.keys():
            return None
        reading = Context()
        cells = Cells.open(str(path), reading)
        if producer_of(cells.headers) is not self.producer or find(cells.headers, "Scan number"):
            return None
        evidence = MaxQuant(cells, self.producer, Context())
        if not {"feature", "sequence", "is_transferred"} <= evidence.columns.keys():
            return None
        ours, theirs = (set(each.cells.sample(run=each.columns["run"])["run"]) for each in (self, evidence))
        if not ours & theirs:
            return None
        for note in reading._notes.all():
            self.context.note(note.kind, f"{path.name}: {note.message}", note.count)
        return evidence

    def _with_features(self, rows: pl.LazyFrame, evidence: "MaxQuant") -> pl.LazyFrame:
        self.context.note("assumed", "evidence.txt beside it is of the same search, and gives the features")
        keys, features = ["run", "feature", "sequence"], evidence.frame()
        taken = [name for name in _OF_THE_FEATURE if name in evidence.columns]
        known = features.select(
            *keys, *taken, **{"leading": "proteins"} if "proteins" in evidence.columns else {}
        )
        rows = rows.drop(taken, strict=False).join(known, keys, "left", maintain_order="left")
        changes = {"is_transferred": pl.lit(False)}
        if "intensity" in taken:  # once, so that sums are right
            changes["intensity"] = pl.when(pl.col("feature").is_first_distinct()).then("intensity")
        if "is_contaminant" in taken:
            changes["is_contaminant"] = pl.col("is_contaminant").fill_null(False)
        if "proteins" in self.columns and "proteins" in evidence.columns:
            changes["proteins"] = pl.coalesce("proteins", "leading")
        if "error_ppm" in taken and "calc_mz" in self.columns and "exp_mz" not in self.columns:
            changes["exp_mz"] = pl.col("calc_mz") * (1 + pl.col("error_ppm") / 1e6)
        rows = rows.with_columns(**changes)
        shared = set(rows.collect_schema()) & set(features.collect_schema()) - {"row"}
        return pl.concat([rows, features.filter("is_transferred").select(sorted(shared))], how="diagonal")

    def _with_decoy_proteins(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """msms.txt names no protein for a decoy, but it has the number of its group."""
        group = pl.col("group_ids").str.extract(r"^([0-9]+)")
        names = _NUMBERED + group
        if path := beside(self.cells.name, "proteinGroups.txt"):
            cells = Cells.open(str(path), Context())
            number, members = find(cells.headers, "id"), find(cells.headers, "Protein IDs")
            if number and members:
                self.joined = [path]
                groups = cells.collect(cells.frame.select(id=cells.text(number), members=cells.text(members)))
                groups = groups.filter(pl.col("members").str.starts_with("REV__")).unique("id")
                names = group.replace_strict(
                    groups["id"], groups["members"], default=names, return_dtype=pl.String
                )
        return rows.with_columns(proteins=pl.col("proteins").fill_null(pl.when("is_decoy").then(names)))


def for_mztab(rows: pl.DataFrame, table: pl.DataFrame, context: Context) -> pl.DataFrame:
    """mzTab has an observed m/z in place of an error, and needs each modification's full name."""
    has_observed = "exp_mz" in rows.columns and rows["exp_mz"].count()
    if not has_observed and {"calc_mz", "calibrated_error_ppm"} <= set(rows.columns):
        rows = rows.with_columns(exp_mz=pl.col("calc_mz") * (1 + pl.col("calibrated_error_ppm") / 1e6))
        if rows["exp_mz"].count():
            context.note(
                "assumed", "the observed m/z is the calculated one plus the error after recalibration"
            )
    if "proteins" in rows.columns and (count := rows["proteins"].str.starts_with(_NUMBERED).sum()):
        message = f"{_NUMBERED}N for a decoy's protein; proteinGroups.txt beside the file would name it"
        context.note("stand-in", message, int(count))
    if not (listed := find(table.columns, "Modifications")):
        return rows
    pairs = rows.select("peptide", names=table[listed])
    short = pairs.filter(pl.col("peptide").str.contains(_SHORT_TAG)).drop_nulls().unique()
    short = short.with_columns(
        full=pl.Series([_with_full_names(*each) for each in short.iter_rows()], dtype=pl.String)
    )
    full = pairs.join(short, ["peptide", "names"], "left", maintain_order="left")["full"]
    return rows.with_columns(peptide=full.fill_null(rows["peptide"]))


def _with_full_names(peptide: str, listed: str) -> str:
    """Old versions shorten a name to two letters. A name such as Lys8+TMT6 stands for two modifications."""
    names = {re.sub(r"^[0-9]+ ", "", each.strip()) for each in re.split("[,;]", listed)}

    def spelled(tag: re.Match[str]) -> str:
        fits = [name for name in names if name[:2].lower() == tag[1]]
        return "".join(f"({part})" for part in fits[0].split("+")) if len(fits) == 1 else tag[0]

    return re.sub(_SHORT_TAG, spelled, peptide)


def meanings(cells: Cells, producer: Producer, context: Context) -> Meanings:
    return (MaxQuant if producer.name == "MaxQuant" else Meanings)(cells, producer, context)
