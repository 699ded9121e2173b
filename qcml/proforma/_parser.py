"""Reads a whole string: global modifications, then ions. Nothing recurses, and work is linear in the text."""

import re
from collections.abc import Iterator

from qcml._core.limits import LONGEST_PROFORMA
from qcml.proforma._chain import ChainReader, unexpected
from qcml.proforma._charge import read_carriers
from qcml.proforma._chemistry import ELEMENTS, integer
from qcml.proforma._error import ProFormaError
from qcml.proforma._model import Chain, Modification, PeptidoformIon, ProForma
from qcml.proforma._scanner import Scanner
from qcml.proforma._tags import is_link, read_tag

_CONTROL = re.compile("[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029]")
_ISOTOPE = re.compile(r"(?:[Dd]|([0-9]+)([A-Za-z]{1,2}))>")
_SITE = re.compile(r"[NC]-TERM(?::[A-Z])?|[A-Z]", re.I | re.A)
_OFFSET = re.compile(r"\+[0-9]")


def parse(text: str) -> ProForma:
    """Parse ProForma 2.0 or 2.1. Only the syntax is checked, not the names of modifications.

    Args:
        text: For example `EM[Oxidation]EVEESPEK/2`.

    Returns:
        The parsed string.

    Raises:
        ProFormaError: If the text is not ProForma, or is over a size limit.
    """
    if not text:
        raise ProFormaError("the text is empty", 0)
    if len(text) > LONGEST_PROFORMA:
        raise ProFormaError(f"the text is longer than {LONGEST_PROFORMA:,} characters", LONGEST_PROFORMA)
    if control := _CONTROL.search(text):
        raise ProFormaError(
            f"line breaks and control characters ({control[0]!r}) are not allowed", control.start()
        )
    return _Parser(text).read()


class _Parser:
    def __init__(self, text: str) -> None:
        self.scanner = Scanner(text)
        self.isotopes: dict[str, int] = {}
        self.fixed: dict[str, list[str]] = {}
        self.fixed_sites = 0

    def read(self) -> ProForma:
        scanner = self.scanner
        name = scanner.name("(>>>")
        while scanner.skip("<"):
            if scanner.sees("["):
                self._fixed_modification()
            else:
                self._isotope()
        ions = [self._ion()]
        while scanner.sees("+") and not _OFFSET.match(scanner.text, scanner.at):
            scanner.skip("+")
            ions.append(self._ion())
        if scanner.at < len(scanner.text):
            if scanner.sees("/"):
                raise scanner.error("an ion has one charge, after its last chain")
            raise unexpected(
                scanner, "the end or '+'" if ions[-1].charge is not None else "a residue or the end"
            )
        return ProForma(
            scanner.text, tuple(ions), name, tuple(tag for tags in self.fixed.values() for tag in tags)
        )

    def _isotope(self) -> None:
        start = self.scanner.at
        found = self.scanner.take(_ISOTOPE)
        element = (found[2] or "H").capitalize() if found else ""
        if not found or element not in ELEMENTS:
            cause = "expected an isotope, like <13C>, or a fixed modification, like <[Carbamidomethyl]@C>"
            raise ProFormaError(cause, start)
        self.isotopes[element] = integer(found[1] or "2", start)

    def _fixed_modification(self) -> None:
        scanner = self.scanner
        tag = scanner.unlabelled_tag("fixed")
        sites: dict[str, None] = {}
        while scanner.skip("," if sites else "@"):
            if not (site := scanner.take(_SITE)):
                raise scanner.error("expected a residue, N-term or C-term")
            sites[site[0].upper()] = None
        if not sites or not scanner.skip(">"):
            raise scanner.error(
                "a fixed modification ends with its sites and '>', like <[TMT6plex]@K,N-term>"
            )
        for each in sites:
            # N-term already covers N-term:A.
            if ":" not in each or each.partition(":")[0] not in sites:
                self.fixed.setdefault(each, []).append(tag.text)

    def _ion(self) -> PeptidoformIon:
        scanner = self.scanner
        name = scanner.name("(>>")
        chains = [self._chain()]
        while scanner.skip("//"):
            chains.append(self._chain())
        carriers = read_carriers(scanner) if scanner.skip("/") else ()
        charge = sum(each.charge for each in carriers) + _local_charge(chains) if carriers else None
        return PeptidoformIon(tuple(chains), charge, name, carriers, tuple(self.isotopes.items()))

    def _chain(self) -> Chain:
        chain = ChainReader(self.scanner).read()
        if not self.fixed:
            return chain
        return Chain(chain.sequence, (*chain.modifications, *self._fixed_on(chain.sequence)), chain.name)

    def _fixed_on(self, sequence: str) -> Iterator[Modification]:
        end = len(sequence) + 1
        n_terminal = [(0, "N-TERM"), (0, f"N-TERM:{sequence[0]}")]
        c_terminal = [(end, "C-TERM"), (end, f"C-TERM:{sequence[-1]}")]
        for position, site in (*n_terminal, *enumerate(sequence, 1), *c_terminal):
            for tag in self.fixed.get(site, ()):
                self.fixed_sites += 1
                if self.fixed_sites > LONGEST_PROFORMA:
                    raise ProFormaError(
                        f"the fixed modifications apply to more than {LONGEST_PROFORMA:,} sites", 0
                    )
                yield Modification(position, tag)


def _local_charge(chains: list[Chain]) -> int:
    """The charge of formulas such as `[Formula:Zn:z+2]`; a cross-link named twice counts once."""
    total = 0
    links = {}
    for chain in chains:
        for each in chain.modifications:
            charge = read_tag(each.tag).charge * each.count if each.tag else 0
            if charge and each.label and is_link(each.label):
                links[each.label.lower()] = charge
            else:
                total += charge
    return total + sum(links.values())
