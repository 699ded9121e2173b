"""Which faults of qcML have one right answer. Validation marks by this what `fix` will repair."""

import re

from qcml._core.locations import as_uri
from qcml._findings.collector import Fault
from qcml._qcml.dialect import is_valid_as

_OF_ANY_TERM = (
    "cvRef",
    "accession",
    "name",
    "description",
    "value",
    "unitCvRef",
    "unitAccession",
    "unitName",
)
TERM_ATTRIBUTES = {
    "qualityParameter": (*_OF_ANY_TERM, "ID", "flag"),
    "metaDataParameter": (*_OF_ANY_TERM, "ID"),
    "attachment": (*_OF_ANY_TERM, "ID", "qualityParameterRef"),
    "threshold": (*_OF_ANY_TERM, "thresholdFilename"),
}
TERMS = tuple(TERM_ATTRIBUTES)
OTHER_ATTRIBUTES = {"runQuality": ("ID",), "setQuality": ("ID",), "cv": ("ID", "fullName", "uri", "version")}
RENAMED = {name.lower(): name for names in TERM_ATTRIBUTES.values() for name in names} | {
    "unitref": "unitCvRef",
    "unitacc": "unitAccession",
}
_ALWAYS = ("QCML_NAMESPACE", "ID_INVALID", "ID_REPEATED", "REFERENCE_DANGLING", "REFERENCE_WRONG_KIND")
_MESSAGES = {
    "SCHEMA_MISSING": (
        r"<qcML> has no (version .*|<cvList>)|<cvList> has no <cv>"
        r"|<attachment> has no <table> .*|.* has no (ID|cvRef) attribute"
    ),
    "SCHEMA_UNEXPECTED": (
        rf"<({'|'.join(TERMS)})> may not have the attribute .*"
        r"|<(runQuality|setQuality|cv)> may not have the attribute (?i:id)"
        r"|<cv> may not have the attribute (?i:fullName|uri|version)"
        r"|<(stylesheet|transform|runQuality|setQuality|cvList|embeddedStylesheetList)> may not stand here in <qcML>"
        r"|<(metaDataParameter|qualityParameter|attachment)> may not stand here in <(run|set)Quality>"
        r"|<cv> may not stand here in <cvList>|<threshold> may not stand here in <qualityParameter>"
        r"|<table(ColumnTypes|RowValues)> may not stand here in <attachment>"
    ),
    "SCHEMA_VALUE": r"version of <qcML> .*",
    "XML_MALFORMED": r'(?s)a bare "&".*',
    "FORMAT_DRAFT": r".*<MzQualityML>",
    "FILE_ENCODING": r"a character in .*",
}


def uri(text: str) -> str | None:
    return found if not is_valid_as("anyURI", text) and is_valid_as("anyURI", found := as_uri(text)) else None


def is_fixable(fault: Fault) -> bool:
    if fault.code == "SCHEMA_VALUE" and fault.subject == "uri":
        return bool(uri(fault.value or ""))
    return fault.code in _ALWAYS or bool(
        fault.code in _MESSAGES and re.fullmatch(_MESSAGES[fault.code], fault.message)
    )
