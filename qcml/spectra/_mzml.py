"""The reader of mzML 1.0 and 1.1."""

from collections.abc import Generator, Iterator
from itertools import islice

from qcml._core.errors import Malformed
from qcml._core.limits import TooLarge, refusal
from qcml._io.text import Text
from qcml._io.xml import Element, Elements, line_of, local_name
from qcml.spectra._mzml_header import param_groups, run_metadata
from qcml.spectra._mzml_items import MzmlSpectrum, Texts, chromatogram
from qcml.spectra._mzml_layout import ABSENT, Layout, Slot
from qcml.spectra._mzml_scan import Scanner, Unfamiliar
from qcml.spectra._reader import FormatReader, Item

_ITEMS = ("spectrum", "chromatogram")
_ASCII_BASED = ("utf-8", "iso8859-", "cp125")


class MzmlReader(FormatReader):
    def __init__(self, text: Text) -> None:
        super().__init__(text)
        first = next(iter(Elements(text, (*_ITEMS, "run", "mzML"))), None)
        root = None if first is None else next(first.getroottree().getroot().iter("{*}mzML"), None)
        if root is None:
            raise Malformed(self.name, "the file has no <mzML> element", 1)
        self.version = root.get("version")
        if (self.version or "").startswith("0."):
            cause = (
                f"this is mzML {self.version}, a draft from before the standard; mzML 1.0 and 1.1 are read"
            )
            hint = "convert the instrument's file again with a current converter"
            raise Malformed(self.name, cause, line_of(root), code="FORMAT_UNKNOWN", hint=hint)
        try:
            self._groups = param_groups(root)
            self.metadata = run_metadata(root, self._groups)
        except ValueError as error:
            raise Malformed(self.name, f"the description of the run cannot be read: {error}") from None
        self._scanner = Scanner(text.encoding, self._describe)
        self.span: tuple[int, int] | None = None
        """Where in the content the latest item lies, if that is known."""

    def items(self) -> Generator[Item, None, None]:
        spectra = chromatograms = 0
        if self.text.encoding.startswith(_ASCII_BASED):
            try:
                with self.text.source.open() as stream:
                    for is_spectrum, layout, texts, start, end in self._scanner.scan(stream):
                        self.span = start, end
                        if is_spectrum:
                            yield MzmlSpectrum(self.name, layout, texts, spectra)
                            spectra += 1
                        else:
                            yield chromatogram(self.name, layout, texts, self.assume)
                            chromatograms += 1
                return
            except (Unfamiliar, ValueError):
                pass  # The parser reads what the scanner cannot, or says what is wrong, and on which line.
        yield from islice(self.parsed_items(), spectra + chromatograms, None)

    def parsed_items(self) -> Iterator[Item]:
        """The same items from lxml alone, which is the reference for the scanner."""
        position = 0
        for element in Elements(self.text, (*_ITEMS, "offset")):
            if (kind := local_name(element)) in _ITEMS:
                self.span = None
                yield self._item(element, position)
                position += kind == "spectrum"
            element.clear(keep_tail=True)  # type: ignore[call-arg]
            if (parent := element.getparent()) is not None and element.getprevious() is not None:
                del parent[0]

    def spectrum_from(self, fragment: bytes, position: int) -> MzmlSpectrum:
        """The spectrum whose bytes were at a `span`."""
        try:
            return MzmlSpectrum(self.name, *self._scanner.read(fragment), position)
        except Unfamiliar:
            raise Malformed(self.name, "the file has changed since it was opened") from None

    def _item(self, element: Element, position: int) -> Item:
        try:
            if local_name(element) == "spectrum":
                return MzmlSpectrum(self.name, *self._describe(element), position)
            return chromatogram(self.name, *self._describe(element), self.assume)
        except ValueError as error:
            cause = f'{local_name(element)} "{element.get("id")}": {error}'
            kind = refusal if isinstance(error, TooLarge) else Malformed
            raise kind(self.name, cause, line_of(element)) from None

    def _describe(self, element: Element, hole: str = "", holes: int = 0) -> tuple[Layout, Texts]:
        """An element's layout and texts. A text of `hole` and a number stands for that one of the first texts."""
        texts = [b""] * holes

        def slot(text: str | None) -> Slot:
            if not text:
                return ABSENT
            if holes and text.startswith(hole):
                return int(text[len(hole) :])
            texts.append(text.replace("&", "&amp;").encode())
            return len(texts) - 1

        layout = Layout(element, self._groups, slot, self.assume)
        return layout, (*texts, b"")
