from pathlib import Path
from typing import Annotated

from qcml_sdk import FileType, Plot, Term, generator
from qcml_sdk.files import read_lines

PEAK = Term("MYLAB:0000002", "peak pump pressure", "The highest pressure of the run, in bar.")


@generator(emits=[PEAK], version="1.0")
def pump(log: Annotated[Path, FileType("pump log", ".pumplog")]):
    """Read an LC pump's log, which has a minute and a pressure on each line."""
    rows = [line.split() for line in read_lines(log) if line.strip()]
    minutes = [float(row[0]) for row in rows]
    pressures = [float(row[1]) for row in rows]
    yield PEAK, max(pressures)
    yield Plot("pump pressure", {"time (minute)": minutes, "pressure (bar)": pressures})
