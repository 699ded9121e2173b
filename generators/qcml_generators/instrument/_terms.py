"""The generator's tables and their columns."""

STATUS, TUNE, TRACES, SENSORS = "QCTK:0006001", "QCTK:0006002", "QCTK:0006003", "QCTK:0006004"
LC_LOG, PRESSURE = "QCTK:0006005", "QCTK:0006006"
PRESSURE_COLUMNS = ("QCTK:0006121", "QCTK:0006122", "QCTK:0006123", "QCTK:0006124")
"""Start, end, maximum and ripple."""
KINDS = {STATUS: "status log", TUNE: "tune method", TRACES: "traces", SENSORS: "sensors", LC_LOG: "LC log"}

# By the field of a summary.
COLUMNS = {
    "parameter": "QCTK:0000004",
    "unit": "QCTK:0006101",
    "first_text": "QCTK:0006102",
    "first": "QCTK:0006103",
    "n": "QCTK:0006104",
    "n_distinct": "QCTK:0006105",
    "min": "QCTK:0006106",
    "q1": "QCTK:0006107",
    "median": "QCTK:0006108",
    "q3": "QCTK:0006109",
    "max": "QCTK:0006110",
    "mean": "QCTK:0006111",
    "sd": "QCTK:0006112",
}
