"""Reads a table of PSMs by the names of its columns."""

import re

import polars as pl

from qcml import Parameter, ReadError
from qcml.chemistry import DECOY_ACCESSION, PROTON, peptide_masses
from qcml.mztab import MzTab
from qcml.proforma._engines import FLANKED, LISTED, cell, parse_listed, parse_peptide
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import fixed, headers, spectrum_names, terms
from qcml_converters._identifications.columns import Columns
from qcml_converters._identifications.producers.records import told
from qcml_converters._identifications.producers.search_results import COMET_LINE
from qcml_converters._identifications.producers.settings import read_settings
from qcml_converters._identifications.results import Results, mass_to_charge
from qcml_converters._identifications.runs import SearchedRun

_USI = r"^mzspec:[^:]*:(?<run>.+?):(?<kind>scan|index|nativeId):(?<number>[0-9,]+)(?::|$)"
_CHARGE = r"/(-?[0-9]+)$"
_YES, _NO = ("1", "true", "yes", "+", "decoy", "d", "y", "t"), ("0", "false", "no", "target", "n", "f", "-")


def read(name: str, context: Context) -> MzTab:
    columns, results = Columns(name, context), Results(name, context)
    if not columns.roles.keys() & {"peptide", "sequence"}:
        raise columns.lacking("the peptide", "peptide")
    results.has_spectra = bool(columns.roles.keys() & {"scan", "spectrum", "usi"})
    if not results.has_spectra and columns.level == "psm":
        raise columns.lacking("the spectrum's scan number or id", "scan")
    if columns.table.text.is_empty():
        raise ReadError(name, "the table has a header, but no rows")
    comet = re.match(COMET_LINE, columns.head)
    psms = _spectra(columns, results, comet[2] if comet else None).hstack(_spellings(columns))
    _add_producer(columns, results)
    psms = _with_masses(psms, columns, context)
    psms = _with_peptides(psms, columns, results)
    psms = psms.with_columns(
        decoy=_decoys(columns), rank=columns.integers("rank"), **_times(columns, context)
    )
    psms = psms.with_columns(PSM_ID=pl.int_range(1, pl.len() + 1), **_scores(columns, results))
    proteins = _proteins(psms, columns)
    results.groups = _groups(columns)
    if not results.has_spectra:  # no reference to a spectrum names the run
        psms = psms.with_columns(pl.format("ms_run[{}]", "run").alias(terms.PRECURSOR_RUN))
    return results.document(psms.with_columns(**_others(columns)), proteins)


def _add_producer(columns: Columns, results: Results) -> None:
    if producer := columns.producer:
        runs = [run.location for run in results.runs if run.location]
        settings = read_settings(producer.name, columns.table.name, lambda: runs, results.context)
        version = settings.pop("version", None)
        settings.pop("ms2_counts", None)
        texts = {
            key: "; ".join(value) if isinstance(value, list) else value for key, value in settings.items()
        }
        listed = [f"{key.replace('_', ' ')} = {text}" for key, text in texts.items() if text]
        if producer.is_software:
            results.add_software(terms.term(producer.term, producer.name, version), listed)
        results.context.note("assumed", told(producer.name, version))


def _groups(columns: Columns) -> list[tuple[str, ...]]:
    cells = columns.known.get("protein_group", pl.Series(dtype=pl.String)).drop_nulls().unique()
    groups = [tuple(filter(None, map(str.strip, each.split(";")))) for each in cells]
    if columns.producer and columns.producer.groups_are_leaders:
        return [(name,) for group in groups for name in group]
    return groups


def _spectra(columns: Columns, results: Results, only_run: str | None) -> pl.DataFrame:
    """`run`, `spectrum`, `scan`, and the `charge` that a spectrum's name holds."""
    scans, names = columns.text("scan"), columns.text("spectrum")
    if "scan" in columns.roles and scans.str.contains(r"=|\.[0-9]+\.[0-9]+\.").any():  # native ids or titles
        columns.used.discard(columns.roles.get("spectrum", ""))
        names, scans = scans, scans.clear(len(scans))
    else:
        scans = columns.integers("scan")
    is_row_number = (
        headers.key(columns.roles.get("spectrum", "")) == "psmid" and "spectrum" not in columns.chosen
    )
    if is_row_number and names.str.contains("^[0-9]+$").all() and names.is_not_null().any():
        if not columns.roles.keys() & {"scan", "usi"}:
            raise columns.lacking("the spectrum's scan number or id", "scan")
        columns.used.discard(columns.roles["spectrum"])
        names = names.clear(len(names))
    usis = columns.text("usi").str.extract_groups(_USI).struct.unnest()
    columns.refuse(
        "usi", columns.text("usi").is_not_null() & usis["run"].is_null(), "is not a spectrum's USI"
    )
    columns.used.discard(columns.roles.get("usi", ""))
    parts = names.to_frame("name").select(**spectrum_names.parts(pl.col("name")))
    by_usi = (usis["kind"] + "=" + usis["number"]).set((usis["kind"] == "nativeId").fill_null(True), None)
    run = columns.text("run").str.replace(spectrum_names.SEARCH_HALF, "")
    run = run.fill_null(usis["run"]).fill_null(parts["run"]).fill_null(only_run or "")
    distinct = run.unique(maintain_order=True)
    results.runs = [SearchedRun(each or None) for each in distinct]
    is_id = names.str.contains(r"^(?:\w+=[^\s|]+(?: [a-z]\w*=[^\s|]+)*|[0-9]+)$").fill_null(True)
    in_name = parts["scan"].fill_null(names.cast(pl.Int64, strict=False))
    return pl.DataFrame(
        {
            "run": run.replace_strict(distinct, range(1, len(distinct) + 1), return_dtype=pl.Int64),
            "spectrum": names.fill_null(by_usi).fill_null(usis["number"]),
            "title": names.set(is_id, None),
            "scan": scans.cast(pl.Int64).fill_null(in_name),
            "charge": parts["charge"],
        }
    )


def _spellings(columns: Columns) -> pl.DataFrame:
    """The peptide as `written`, without its flanks and charge, and the `listed` modifications."""
    peptide = columns.text("peptide").fill_null(columns.text("sequence"))
    role = "peptide" if "peptide" in columns.roles else "sequence"
    columns.refuse(role, peptide.is_null(), "is empty; each row needs a peptide")
    flanks = peptide.str.extract_groups(FLANKED).struct.unnest()
    inside = flanks[:, 1].str.replace(spectrum_names.CHARGE_AFTER_PEPTIDE, "${1}")
    listed = columns.text("modifications").replace(["-", "0", "null"], None)
    if "modifications" not in columns.chosen and not listed.str.contains(LISTED).any():
        # Names without positions, as MaxQuant's, add nothing to the modified peptide.
        if listed.is_not_null().any():
            columns.used.discard(columns.roles["modifications"])
            if not peptide.str.contains(r"[\[(+]").any():
                is_modified = ~listed.str.contains(r"(?i)^(?:unmodified|none|n/?a)$")
                problem = (
                    "gives no positions; name a column of modified peptides with --column peptide=HEADER"
                )
                columns.refuse("modifications", is_modified, problem)
        listed = listed.clear(len(listed))
    return pl.DataFrame(
        {
            "written": inside.fill_null(peptide).str.strip_chars("_").str.replace(_CHARGE, ""),
            "plain": columns.text("sequence"),
            "listed": listed,
            "pre": columns.text("pre").fill_null(flanks[:, 0].str.tail(1)),
            "post": columns.text("post").fill_null(flanks[:, 2].str.head(1)),
            "ion_charge": peptide.str.extract(_CHARGE).cast(pl.Int64, strict=False),
        }
    )


def _charges(columns: Columns) -> pl.Series:
    cells = columns.text("charge")
    if cells.str.contains(r"^[0-9]+\+$").any():
        charges = cells.str.strip_suffix("+").cast(pl.Int64, strict=False)
        columns.refuse("charge", charges.is_null() & cells.is_not_null(), "is not a charge")
        return charges
    charges = columns.integers("charge")
    for header, charge in headers.charge_flags(columns.unused).items():
        charges = charges.fill_null(
            (columns.table.numbers(header) == 1).cast(pl.Int64).replace(0, None) * charge
        )
        columns.used.add(header)
    return charges


def _with_masses(psms: pl.DataFrame, columns: Columns, context: Context) -> pl.DataFrame:
    charge = pl.col("charge")
    psms = psms.with_columns(charge=pl.coalesce(_charges(columns), "ion_charge", charge).replace(0, None))
    if psms["charge"].is_null().all():
        context.note("missing", "no column holds the charge; name it with --column charge=HEADER")
        return psms.with_columns(exp_mass_to_charge=columns.numbers("mz"), calc_mass=pl.lit(None, pl.Float64))
    # Comet writes protonated masses for Percolator, and other tools neutral ones or m/z.
    is_unclear = columns.table.find("spec id") and columns.table.find("label")
    unclear = [role for role in ("mass", "calc_mass") if is_unclear and role not in columns.chosen]
    values = {
        role: pl.lit(None if role in unclear else columns.numbers(role)).cast(pl.Float64)
        for role in ("mz", "mass", "calc_mz", "calc_mass")
    }
    from_mz = values["calc_mz"] * charge.abs() - charge * PROTON
    if columns.known:
        calculated = {"calc_mass_to_charge": values["calc_mz"], "calc_mass": values["calc_mass"]}
        if columns.producer and not columns.producer.shows_fixed:  # only a mass betrays those
            calculated["calc_mass"] = pl.coalesce(values["calc_mass"], from_mz)
        return psms.with_columns(exp_mass_to_charge=values["mz"], **calculated)
    if not columns.roles.keys() & {"mz", "mass"} and (header := columns.table.find("m/z")):
        advice = f'--column "mz={header}" if it is observed, or --column "calc_mz={header}"'
        context.note("missing", f'"{header}" may be observed or calculated, and is not used; give {advice}')
    return psms.with_columns(
        exp_mass_to_charge=pl.coalesce(values["mz"], mass_to_charge(values["mass"], charge)),
        calc_mass_to_charge=pl.coalesce(values["calc_mz"], mass_to_charge(values["calc_mass"], charge)),
        calc_mass=pl.coalesce(values["calc_mass"], from_mz),
    )


def _with_peptides(psms: pl.DataFrame, columns: Columns, results: Results) -> pl.DataFrame:
    """Each distinct spelling is parsed once."""
    keys, known = ["written", "listed"], results.modifications
    distinct = psms.with_row_index("row").unique(keys, keep="first", maintain_order=True)
    peptides: list[fixed.Peptide] = []
    unread: list[int] = []
    for row, written, listed, plain in distinct.select("row", *keys, "plain").iter_rows():
        role = "peptide" if "peptide" in columns.roles else "sequence"
        try:
            bare = plain if listed and plain and plain.isalpha() else written
            sequence, placed = (bare.upper(), []) if _is_bare(bare) else parse_peptide(bare, known)
            role = "modifications"
            peptides.append((sequence, parse_listed(sequence, listed, known) if listed else placed))
        except ValueError as error:
            if not (columns.known and plain):
                raise columns.table.error(columns.roles[role], row, f"cannot be read: {error}") from None
            results.context.note("dropped", f"modifications that cannot be read became null: {error}")
            unread.append(len(peptides))
            peptides.append((plain, []))
    shows_fixed = bool(columns.producer and columns.producer.shows_fixed)
    masses = distinct["calc_mass"].clone().scatter(unread, None)
    left_out = {} if shows_fixed else fixed.unlisted(peptides, masses)
    for site, identifier in left_out.items():
        known.declare(identifier, site, fixed=True)
        message = f"{identifier} is fixed on {site}: the table does not show it, but its calculated masses do"
        results.context.note("assumed", message)
    has_bare_cysteine = distinct["written"].str.contains("C(?:[A-Z]|$)").any()
    if not shows_fixed and distinct["calc_mass"].is_null().all() and has_bare_cysteine:
        results.context.note(
            "assumed", "the peptides show all modifications, though tools often omit fixed ones"
        )
    sequences = pl.Series([each[0] for each in peptides])
    cells = pl.Series(
        [cell(fixed.with_fixed(each, left_out, known) if left_out else each[1]) for each in peptides]
    )
    cells.scatter(unread, None)
    # Average masses are heavier by less than 0.1%.
    plain_masses = peptide_masses(sequences).fill_nan(None)
    is_heavier = (cells == "0") & ((distinct["calc_mass"] - plain_masses).abs() > 1.5 + plain_masses / 1000)
    if is_heavier.any():
        message = "a peptide shows no modification, but its calculated mass does; its modifications are null"
        results.context.note("assumed", message, int(is_heavier.sum()))
    parsed = distinct.select(keys).with_columns(
        sequence=sequences, modifications=cells.set(is_heavier.fill_null(False), None)
    )
    parsed = psms.select(keys).join(parsed, keys, how="left", nulls_equal=True, maintain_order="left")
    return psms.drop(*keys, "plain").with_columns(parsed.drop(keys))


def _is_bare(text: str) -> bool:
    """Lower case among capitals marks a modified residue, and does not say how."""
    return text.isascii() and text.isalpha() and (text.isupper() or text.islower())


def _decoys(columns: Columns) -> pl.Series:
    if "decoy" in columns.known:
        return columns.known["decoy"].cast(pl.Int8)
    cells = columns.text("decoy").str.to_lowercase().str.replace(r"[.,]0+$", "")
    header = headers.key(columns.roles.get("decoy", ""))
    if header in ("label", "istarget", "target"):  # Percolator's 1 and -1, and mokapot's True and False
        meanings = {"1": 0, "true": 0, "target": 0, "-1": 1, "0": 1, "false": 1, "decoy": 1}
    else:
        meanings = (
            dict.fromkeys(_YES, 1)
            | dict.fromkeys(_NO, 0)
            | ({"t": 0} if header == "targetdecoy" or (cells == "d").any() else {})
        )
    flags = cells.replace_strict(meanings, default=None, return_dtype=pl.Int8)
    is_unclear = cells.is_not_null() & flags.is_null()
    if header == "label" and "decoy" not in columns.chosen and is_unclear.any():
        columns.used.discard(columns.roles["decoy"])  # a label of another kind
        return flags.clear(len(flags))
    if header == "label" and "proteins" in columns.roles:
        is_marked = columns.table.text[columns.roles["proteins"]].str.contains(DECOY_ACCESSION)
        if is_marked.any() and not flags.filter(is_marked).sum() and flags.sum():
            problem = (
                'says "target" of a decoy protein; a label is 1 for a target, so rename the column to "decoy"'
            )
            columns.refuse("decoy", is_marked, problem)
    columns.refuse("decoy", is_unclear, "does not say whether the match is a decoy; write 1 or 0")
    return flags.fill_null(0) if header == "reverse" else flags


def _times(columns: Columns, context: Context) -> dict[str, pl.Series]:
    if "rt_minutes" in columns.roles:
        return {"retention_time": (columns.numbers("rt_minutes").cast(pl.Float64) * 60).round(6)}
    if "rt" not in columns.roles and not columns.known:
        headers.note_unclear_time(columns.table.text.columns, context.note)
    return {"retention_time": columns.numbers("rt")}


def _scores(columns: Columns, results: Results) -> dict[str, pl.Series]:
    table = columns.table
    names = columns.producer.scores if columns.known and columns.producer else headers.SCORES
    usual = (header for header in map(table.find, names) if header and table.is_numeric(header))
    first = (columns.chosen if columns.known else columns.roles).get("score")
    named = [first, *usual, columns.roles.get("score"), columns.roles.get("qvalue")]
    scores = {}
    for header in dict.fromkeys(filter(None, named)):
        term: Parameter = terms.score(columns.tool, header)
        if header == columns.roles.get("qvalue") and not term.accession and columns.level == "psm":
            term = terms.term(terms.Q_VALUE)
        values = table.numbers(header).cast(pl.String).replace({"inf": "INF", "-inf": "NaN"})
        if (table.numbers(header) == float("-inf")).any():
            results.context.note("dropped", f'minus infinity in "{header}", which became NaN')
        scores[results.score_column(term)] = values
        columns.used.add(header)
    return scores


def _proteins(psms: pl.DataFrame, columns: Columns) -> pl.DataFrame:
    """A row per PSM and protein. Flanks and positions are those in the first."""
    cells = columns.text("proteins")
    if not columns.known and (more := columns.table.find(*headers.MORE_PROTEINS)):
        columns.used.add(more)
        cells = cells.fill_null("") + ";" + columns.table.text.get_column(more).fill_null("")
    cells = cells.str.replace_all(r"\(pre=.,post=.\)", "")  # MS-GF+'s, also after a rescorer
    # A description may follow an accession and hold commas. psm_utils writes a Python list.
    separator = r"\s*(?:[;\t]|@@)\s*|,(\S)|,\s+([^\s|]+\|)|(?:'|\"),\s+"
    if not cells.str.contains(r"[^,;\s]\s+[^;\s]").any():
        separator += r"|,\s+"
    accessions = cells.str.replace_all(separator, "\t${1}${2}").str.split("\t")
    place = {name: columns.integers(name) for name in ("start", "end")}
    rows = psms.select("PSM_ID", "pre", "post", accession=accessions, **place).explode("accession")
    is_first = pl.col("PSM_ID").is_first_distinct()
    return rows.with_columns(
        pl.col("accession").str.extract(r"""^[\s\['">]*([^\s'"\]\[]\S*?)['"\]]*(?:\s|$)"""),
        pl.when(is_first).then(pl.col("pre", "post", "start", "end")).name.keep(),
    ).unique(["PSM_ID", "accession"], keep="first", maintain_order=True)


def _others(columns: Columns) -> dict[str, pl.Series]:
    """The remaining columns as they are written."""
    others: dict[str, pl.Series] = {}
    for header in columns.unused:
        name = base = terms.optional_column(header)
        copy = 1
        while name in others or name in terms.OWN_COLUMNS:
            copy += 1
            name = f"{base}_{copy}"
        others[name] = columns.table.text.get_column(header)
    return others
