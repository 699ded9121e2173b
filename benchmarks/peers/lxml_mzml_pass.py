"""lxml's streaming XSD check of an mzML file and nothing else: `python lxml_mzml_pass.py FILE XSD`."""

import sys

from lxml import etree

path, xsd = sys.argv[1:]
spectra = 0
try:
    for _, spectrum in etree.iterparse(
        path, tag="{*}spectrum", schema=etree.XMLSchema(file=xsd), huge_tree=True
    ):
        spectra += 1
        spectrum.clear()
        while spectrum.getprevious() is not None:
            del spectrum.getparent()[0]
except etree.XMLSyntaxError as error:
    print(f"invalid: {error}")
    sys.exit(1)
print(f"valid: {spectra} spectra")
