"""What the names that search engines give to spectra tell of run, scan and charge."""

import polars as pl

from qcml_converters._identifications.runs import THERMO

# run.scan.scan.charge, and Percolator's run_scan_charge_rank
_DOTTED = r"^(?<run>.+)\.(?<scan>[0-9]+)\.[0-9]+\.(?<charge>[0-9]+)(?:_[0-9]+| .*)?$"
_UNDERSCORED = r"^(?<run>.+)_(?<scan>[0-9]+)_(?<charge>[0-9]{1,2})_-?[0-9]{1,2}$"
SEARCH_HALF = r"\.(?:target|decoy)\.(?:txt|pep\.xml)$"
"""For Percolator, Crux names the files of its targets and of its decoys in place of their one run."""
CHARGE_AFTER_PEPTIDE = r"^([^+-]*[A-Z\]])[1-9]$"
"""MSFragger writes `PEPTIDEK2` for Percolator."""


def parts(names: pl.Expr) -> dict[str, pl.Expr]:
    """`run`, `scan` and `charge`; null where a name does not tell."""
    run, scan, charge = (
        pl.coalesce(names.str.extract(_DOTTED, group), names.str.extract(_UNDERSCORED, group))
        for group in (1, 2, 3)
    )
    # For Percolator, MS-GF+ adds the id of its item to the run, and Crux has target_0 and decoy_0 for its first file.
    run = run.str.replace(r"_SII_[0-9]+_[0-9]+$", "").str.replace(r"^(?:target|decoy)_([0-9]+)$", "file_${1}")
    scan = pl.coalesce(scan, names.str.extract(THERMO + "scan=([0-9]+)"))
    return {
        "run": run,
        "scan": scan.cast(pl.Int64, strict=False),
        "charge": charge.cast(pl.Int64, strict=False),
    }
