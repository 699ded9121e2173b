"""Terms as OBO text."""

from collections.abc import Callable, Iterator

from qcml_cv._model import Ontology, Term
from qcml_cv._stanza import HIGHER_IS_BETTER, LOWER_IS_BETTER, RELATIONS

_QUOTED = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t", "\f": "\\f"})
_BARE = {**_QUOTED, **str.maketrans({"!": "\\!", "{": "\\{", "}": "\\}"})}


def to_obo(ontology: Ontology, terms: list[Term], look_up: Callable[[str], Term | None]) -> str:
    header = ["format-version: 1.2"]
    if ontology.version:
        header.append(f"data-version: {ontology.version.translate(_BARE)}")
    header += [
        f"default-namespace: {ontology.prefix}",
        f"ontology: {ontology.prefix.lower()}",
        f'property_value: dcterms:title "{ontology.name.translate(_QUOTED)}" xsd:string',
    ]
    # Strict readers refuse a parent that the file does not declare.
    outside = {parent for term in terms for parent in term.parents} - {term.accession for term in terms}
    declared = [Term(each, known.name if (known := look_up(each)) else "") for each in sorted(outside)]
    blocks = [
        header,
        *(_lines(term) for term in (*terms, *declared)),
        *(
            ["[Typedef]", f"id: {relation}", f"name: {relation}"]
            for relation in (*RELATIONS.values(), "has_order")
        ),
    ]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _lines(term: Term) -> Iterator[str]:
    yield "[Term]"
    yield f"id: {term.accession}"
    if term.name:
        yield f"name: {term.name.translate(_BARE)}"
    if term.definition:
        yield f'def: "{term.definition.translate(_QUOTED)}" []'
    yield from (f'synonym: "{synonym.translate(_QUOTED)}" RELATED []' for synonym in term.synonyms)
    yield from (f"is_a: {parent}" for parent in term.parents)
    for attribute, relation in RELATIONS.items():
        yield from (f"relationship: {relation} {target}" for target in getattr(term, attribute))
    if term.higher_is_better is not None:
        yield f"relationship: has_order {HIGHER_IS_BETTER if term.higher_is_better else LOWER_IS_BETTER}"
    if term.mass is not None:
        yield f'property_value: monoIsotopicMass "{term.mass!r}" xsd:double'
    yield from (f'property_value: site "{site.translate(_QUOTED)}" xsd:string' for site in term.sites)
    if term.successor:
        yield f"property_value: successor {term.successor}"
    if term.obsolete:
        yield "is_obsolete: true"
    yield from (f"replaced_by: {other}" for other in term.replaced_by)
