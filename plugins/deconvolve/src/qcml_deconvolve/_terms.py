"""The metrics."""

from qcml_sdk import Term

_COUNT, _FRACTION = "UO:0000189", "UO:0000191"

EXAMINED = Term(
    "DECONVOLVE:0000001",
    "number of isolation windows examined",
    "The number of MS2 spectra whose isolation window was searched for precursors in a survey scan.",
    type=int,
    unit=_COUNT,
)
CHIMERIC_SHARE = Term(
    "DECONVOLVE:0000002",
    "chimeric MS2 fraction",
    "The share of the examined MS2 spectra whose isolation window holds two or more precursors.",
    unit=_FRACTION,
    plain_name="chimeric spectra",
    group="MS2",
    bad="high",
    advice="A rise points to a wider isolation window, poorer separation or a more complex sample.",
)
PRECURSORS = Term(
    "DECONVOLVE:0000003",
    "precursors in the window",
    "A number of precursors that were found in one isolation window.",
    shape="column",
    type=int,
    unit=_COUNT,
)
WINDOWS = Term(
    "DECONVOLVE:0000004",
    "MS2 spectra",
    "The number of MS2 spectra with that many precursors.",
    shape="column",
    type=int,
    unit=_COUNT,
)
HISTOGRAM = Term(
    "DECONVOLVE:0000005",
    "precursors per isolation window",
    "How many of the examined MS2 spectra have each number of precursors.",
    shape="table",
    columns=[PRECURSORS, WINDOWS],
)
WRITTEN = Term(
    "DECONVOLVE:0000006",
    "number of spectra after deconvolution",
    "The number of spectra in the MGF file: one per precursor of a chimeric spectrum, and the unchanged ones.",
    type=int,
    unit=_COUNT,
)
ASSIGNED_SHARE = Term(
    "DECONVOLVE:0000007",
    "median assigned intensity fraction",
    "The median over the fitted spectra of the share of their intensity that the fit gives to a precursor.",
    unit=_FRACTION,
    advice="A low value points to noisy isotope patterns, as from too few ions, or to deisotoped spectra.",
)

EMITS = [EXAMINED, CHIMERIC_SHARE, HISTOGRAM, WRITTEN, ASSIGNED_SHARE]
