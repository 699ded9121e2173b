"""The accessions that the generator emits."""

SERIES = "QCTK:0012001"
TOTAL = "QCTK:0012002"
OF_GROUP = {"PEG": "QCTK:0012003", "detergent": "QCTK:0012004", "siloxane": "QCTK:0012005"}

EMITS = (SERIES, TOTAL, *OF_GROUP.values())

NAME = "QCTK:0000004"
COLUMNS = {
    "share": "QCTK:0012011",
    "from_s": "QCTK:0012012",
    "median_s": "QCTK:0012013",
    "until_s": "QCTK:0012014",
}
