"""The accessions that the generator emits."""

PEAKS = "QCTK:0011001"
FOUND = "QCTK:0011002"
FOUND_SHARE = "QCTK:0011003"
MISSING = "QCTK:0011004"
MEDIAN_AREA = "QCTK:0011005"
MEDIAN_WIDTH = "QCTK:0011006"
MEDIAN_ERROR = "QCTK:0011007"
# PSI-MS has terms for an iRT fit, but only for one that comes from identifications.
IRT_FORMULA, IRT_FIT = "QCTK:0011008", "QCTK:0011009"

EMITS = (PEAKS, FOUND, FOUND_SHARE, MISSING, MEDIAN_AREA, MEDIAN_WIDTH, MEDIAN_ERROR, IRT_FORMULA, IRT_FIT)

NAME = "QCTK:0000004"
COLUMNS = {
    "apex_s": "QCTK:0011011",
    "area": "QCTK:0011012",
    "fwhm_s": "QCTK:0011013",
    "tailing": "QCTK:0011014",
    "points": "QCTK:0011015",
    "error_ppm": "QCTK:0011016",
}
