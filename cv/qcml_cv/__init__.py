"""Ontologies for mass-spectrometry quality control: offline look-up of terms.

>>> load().get("MS:4000059").name
'number of MS1 spectra'
"""

from importlib import import_module

from qcml_cv._advice import advice
from qcml_cv._model import Ontology, Term, VocabularyError

__all__ = [
    "Meaning",
    "Ontology",
    "Term",
    "Vocabularies",
    "VocabularyError",
    "advice",
    "cache_folder",
    "data_folder",
    "load",
    "meaning",
    "update",
]

TYPE_CHECKING = False  # importing typing for this would cost several milliseconds
if TYPE_CHECKING:
    from qcml_cv._folders import cache_folder, data_folder
    from qcml_cv._meanings import Meaning, meaning
    from qcml_cv._update import update
    from qcml_cv._vocabularies import Vocabularies, load
else:
    _MODULES = {"Vocabularies": "_vocabularies", "load": "_vocabularies", "update": "_update"}
    _MODULES |= {"cache_folder": "_folders", "data_folder": "_folders"}
    _MODULES |= {"Meaning": "_meanings", "meaning": "_meanings"}

    def __getattr__(name):
        """Commands that look nothing up do not pay for the machinery."""
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
