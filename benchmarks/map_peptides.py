"""Our mapper on a list of peptides: `python map_peptides.py PEPTIDES FASTA`."""

import sys
from pathlib import Path

from qcml_generators._mapper import Mapper
from qcml_sdk import Fasta

mapper = Mapper([protein.sequence for protein in Fasta([sys.argv[2]])])
print(f"{mapper.find(Path(sys.argv[1]).read_text().split()).height} matches")
