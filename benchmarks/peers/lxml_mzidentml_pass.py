"""lxml's streaming XSD check of mzIdentML and nothing else: `python lxml_mzidentml_pass.py FILE XSD`."""

import sys

from lxml import etree

path, xsd = sys.argv[1:]
names = ("DBSequence", "Peptide", "PeptideEvidence", "SpectrumIdentificationResult")
try:
    for _, element in etree.iterparse(
        path, tag=[f"{{*}}{name}" for name in names], schema=etree.XMLSchema(file=xsd)
    ):
        element.clear()
        while element.getprevious() is not None:
            del element.getparent()[0]
except etree.XMLSyntaxError as error:
    print(f"invalid: {error}")
else:
    print("valid")
