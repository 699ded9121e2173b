"""lxml's streaming XSD check and nothing else: `python lxml_stream_pass.py FILE XSD ELEMENT...`.

The elements of these names are counted, and are forgotten as soon as they have been checked.
"""

import sys

from lxml import etree

path, xsd, *names = sys.argv[1:]
tags = [f"{{*}}{name}" for name in names]
count = 0
try:
    for _, element in etree.iterparse(path, tag=tags, schema=etree.XMLSchema(file=xsd), huge_tree=True):
        count += 1
        element.clear()
        while element.getprevious() is not None:
            del element.getparent()[0]
except etree.XMLSyntaxError as error:
    print(f"invalid: {error}")
    sys.exit(1)
print(f"valid: {count} elements")
