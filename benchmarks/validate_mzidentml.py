"""Time `qcml validate` on a simulated mzIdentML file beside lxml's bare streaming XSD pass.

The variable QCML_BENCHMARK_MB sets the file's size (default: 1000).
"""

import os
import random
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from harness import QCML, Case, Command, Side, file_size, main, peer_script, shared

from qcml.chemistry import PROTON, RESIDUES, WATER

BYTES_PER_MATCH = 1420
PEPTIDES_PER_PROTEIN, LENGTH = 10, 15
SCORES = {
    1002049: "MS-GF:RawScore", 1002050: "MS-GF:DeNovoScore", 1002052: "MS-GF:SpecEValue",
    1002053: "MS-GF:EValue", 1002054: "MS-GF:QValue",
}  # fmt: skip
OXIDATION = (
    '<Modification location="1" monoisotopicMassDelta="15.994915">'
    '<cvParam cvRef="UNIMOD" accession="UNIMOD:35" name="Oxidation"/></Modification>'
)


def term(number: int, name: str, value: object = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}"/>\n'


def parts(count: int) -> Iterator[str]:
    """Every match has a peptide and an evidence of its own, which is the worst case for memory."""
    choose = random.Random(1)
    peptides = ["M" + "".join(choose.choices("ACDEFGHLNPQSTVWY", k=LENGTH - 2)) + "K" for _ in range(count)]
    yield f"""<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2" id="simulated" version="1.2.0">
<cvList><cv id="MS" fullName="PSI-MS" uri="psi-ms.obo"/><cv id="UNIMOD" fullName="Unimod" uri="unimod.obo"/></cvList>
<AnalysisSoftwareList><AnalysisSoftware id="engine"><SoftwareName>{term(1002048, "MS-GF+")}</SoftwareName>
</AnalysisSoftware></AnalysisSoftwareList><SequenceCollection>\n"""
    for n in range(0, count, PEPTIDES_PER_PROTEIN):
        yield f'<DBSequence id="DBSeq{n}" accession="P{n}" searchDatabase_ref="db">\n'
        yield f"<Seq>{''.join(peptides[n : n + PEPTIDES_PER_PROTEIN])}</Seq></DBSequence>\n"
    for n, peptide in enumerate(peptides):
        yield f'<Peptide id="Pep_{n}">\n<PeptideSequence>{peptide}</PeptideSequence>{OXIDATION * (n % 2)}</Peptide>\n'
    for n in range(count):
        place = n % PEPTIDES_PER_PROTEIN
        yield f'<PeptideEvidence id="PepEv_{n}" peptide_ref="Pep_{n}" dBSequence_ref="DBSeq{n - place}" isDecoy="false"'
        yield f' start="{place * LENGTH + 1}" end="{(place + 1) * LENGTH}" pre="{"K" if place else "-"}"/>\n'
    yield f"""</SequenceCollection><AnalysisCollection>
<SpectrumIdentification id="search" spectrumIdentificationProtocol_ref="protocol" spectrumIdentificationList_ref="list">
<InputSpectra spectraData_ref="run"/><SearchDatabaseRef searchDatabase_ref="db"/></SpectrumIdentification>
</AnalysisCollection><AnalysisProtocolCollection><SpectrumIdentificationProtocol id="protocol" analysisSoftware_ref="engine">
<SearchType>{term(1001083, "ms-ms search")}</SearchType><Threshold>{term(1001494, "no threshold")}</Threshold>
</SpectrumIdentificationProtocol></AnalysisProtocolCollection><DataCollection><Inputs>
<SearchDatabase id="db" location="db.fasta"><FileFormat>{term(1001348, "FASTA format")}</FileFormat>
<DatabaseName><userParam name="db"/></DatabaseName></SearchDatabase>
<SpectraData id="run" location="run.mgf"><FileFormat>{term(1001062, "Mascot MGF format")}</FileFormat>
<SpectrumIDFormat>{term(1000774, "multiple peak list nativeID format")}</SpectrumIDFormat></SpectraData>
</Inputs><AnalysisData><SpectrumIdentificationList id="list">\n"""
    for n, peptide in enumerate(peptides):
        mz = (sum(map(RESIDUES.__getitem__, peptide)) + WATER + 15.994915 * (n % 2)) / 2 + PROTON
        scores = "".join(term(*score, choose.randrange(10**9)) for score in SCORES.items())
        yield f"""<SpectrumIdentificationResult id="SIR_{n}" spectrumID="index={n}" spectraData_ref="run">
<SpectrumIdentificationItem id="SII_{n}" peptide_ref="Pep_{n}" rank="1" chargeState="2" passThreshold="true"
 experimentalMassToCharge="{mz + 0.001}" calculatedMassToCharge="{mz}">
<PeptideEvidenceRef peptideEvidence_ref="PepEv_{n if n + 1 < count else "absent"}"/>
{scores}<userParam name="IsotopeError" value="0"/><userParam name="AssumedDissociationMethod" value="HCD"/>
</SpectrumIdentificationItem>{term(1000796, "spectrum title", f"run.{n}.{n}.2")}</SpectrumIdentificationResult>\n"""
    yield "</SpectrumIdentificationList></AnalysisData></DataCollection></MzIdentML>\n"


def simulated(folder: Path) -> Case:
    """The last match has a dangling reference, so that each side shows that it has read to the end."""
    count = int(float(os.environ.get("QCML_BENCHMARK_MB", "1000")) * 1e6 / BYTES_PER_MATCH)
    path, small = folder / "simulated.mzid", folder / "warm-up.mzid"
    for file, matches in ((path, count), (small, 10)):
        with file.open("w", encoding="utf-8") as stream:
            stream.writelines(parts(matches))

    def validating(file: Path) -> Command:
        arguments: list[str | Path] = [QCML, "validate", file, "--format", "json"]
        return Command(
            arguments, lambda output: output.count('"code"') == 1 and "PepEv_absent" in output, status=1
        )

    xsd = shared("cases/submission/reference/mzIdentML1.2.0.xsd")
    elements = ("DBSequence", "Peptide", "PeptideEvidence", "SpectrumIdentificationResult")
    passing = Command(
        peer_script("lxml_stream_pass.py", path, xsd, *elements),
        lambda output: "PepEv_absent" in output,
        status=1,
    )
    ours = Side("qcml validate", validating(path), controls=[validating(small)])
    peer = Side(f"lxml {version('lxml')}, XSD only", passing)
    return Case(f"mzIdentML, {count:,} PSMs, {file_size(path)}", ours, peer, 1 / 3, 400)


if __name__ == "__main__":
    sys.exit(main(__doc__, {"simulated": simulated}))
