"""The vocabulary layer for mzTab's parameters and modifications."""

import re
from collections.abc import Iterator, Sequence

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._rules.terms import Use
from qcml.chemistry._masses import ROOT_MODIFICATIONS, modification_mass
from qcml.mztab._cells.syntax import Mod, Param
from qcml.mztab._layout import Field
from qcml.mztab._rules.context import Context

_NEUTRAL_LOSS = Field("modifications", null=True)
# Only these terms will do here; elsewhere a user parameter may stand for a term that does not exist yet.
_TERM_REQUIRED = ("ms_run[n]-scan_polarity[n]", "ms_level")


def param_faults(param: Param, name: str, field: Field, context: Context) -> Iterator[Fault]:
    accession, prefix = param.accession, param.accession.partition(":")[0]
    if context.layout.is_m and param.label:
        context.labels_used.add(param.label)
        if context.labels_declared and param.label not in context.labels_declared:
            message = f"the label {quoted(param.label)} is not declared by any cv[n]-label"
            hint = "add cv[n]-label, -full_name, -version and -uri for it"
            yield Fault("CV_NOT_LISTED", message, hint, param.label, doubtful=not context.findings.strict)
    if not accession:
        if field.name in _TERM_REQUIRED:
            yield _misplaced(param, name, field, context)
        return
    if not param.name:
        # The 1.0 standard declares a CHEMMOD this way.
        message = f"{name} has a parameter without a name, which jmzTab and so PRIDE refuse"
        yield Fault("MZTAB_VALUE", message, "fill in the third field", field.name, accession, doubtful=True)
    if ":" not in accession:
        # Such as [NEWT, 9606, Homo sapiens, ], which the 1.0 standard itself shows.
        if context.layout.is_m:
            yield Fault(
                "MZTAB_VALUE_FORM",
                f"the accession {quoted(accession)} has no prefix",
                "write it like PREFIX:number",
                field.name,
                accession,
            )
        yield Fault(
            "CV_NOT_CHECKED",
            f"we hold no copy of the vocabulary {quoted(param.label)}",
            "give it with --cv FILE",
            param.label,
        )
    elif prefix != "CHEMMOD":
        yield from context.terms.faults(Use("any", accession, param.name or None))
        if context.known.get(accession):
            yield from _standing(param, name, field, context)
        if field.name.endswith("_mod[n]"):
            yield from _root_faults(accession)


def modification_faults(mods: Sequence[Mod], field: Field, context: Context) -> Iterator[Fault]:
    for mod in mods:
        for param in (mod.neutral_loss, *(score for _, score in mod.positions)):
            if param:
                yield from param_faults(param, field.name, _NEUTRAL_LOSS, context)
        if mod.identifier is None or mod.identifier.startswith("SUBST:"):
            continue
        if mod.identifier.startswith("CHEMMOD:"):
            yield from _chemical(mod.identifier, context)
        else:
            yield from context.terms.faults(Use("any", mod.identifier, None))
            yield from _root_faults(mod.identifier)


def _root_faults(accession: str) -> Iterator[Fault]:
    if accession in ROOT_MODIFICATIONS:
        message = f"{accession} is the root of its ontology, and names no modification"
        hint = "give the modification's own accession, or its mass like CHEMMOD:+15.9949"
        yield Fault("CV_WRONG_KIND", message, hint, accession, accession)


def _chemical(identifier: str, context: Context) -> Iterator[Fault]:
    change = identifier.removeprefix("CHEMMOD:")
    is_adduct = re.fullmatch(r"\[?[0-9]*M(?:[+-]\w+)*(?:\][0-9]*[+-])?", change)
    if modification_mass(identifier, context.known) is None and not is_adduct:
        raise ValueError(f"{identifier} gives neither a mass nor a formula")
    if change[0] not in "+-" and not is_adduct:
        yield Fault(
            "MZTAB_VALUE_FORM", f"{identifier} has no sign", f"write CHEMMOD:+{change}", "CHEMMOD", identifier
        )
    else:
        yield Fault(
            "MZTAB_REMARK",
            f"{identifier} names no term",
            "use a Unimod or PSI-MOD accession where one exists",
            "CHEMMOD",
            identifier,
        )


def _standing(param: Param, name: str, field: Field, context: Context) -> Iterator[Fault]:
    known, prefix = context.known, param.accession.partition(":")[0]
    labelled = known.ontology(param.label.upper().removeprefix("PSI-")) if param.label else None
    if labelled and labelled.prefix != prefix and (labelled.prefix, prefix) != ("MS", "UO"):
        message = f"{param.accession} has the label {quoted(param.label)}"
        yield Fault("CV_WRONG_VOCABULARY", message, f"write the label {prefix}", param.accession, param.label)
    if field.terms and not any(known.is_a(param.accession, parent) for parent in field.terms):
        yield _misplaced(param, name, field, context)


def _misplaced(param: Param, name: str, field: Field, context: Context) -> Fault:
    parents = [
        f"{each} {quoted(term.name)}" if (term := context.known.get(each)) else each for each in field.terms
    ]
    message = (
        f"{f'{param.accession} ' if param.accession else ''}{quoted(param.name)} does not belong in {name}"
    )
    hint = f"use {' or '.join(parents)}" + ("" if field.name in _TERM_REQUIRED else ", or a term under it")
    return Fault("CV_MAPPING" if field.must else "CV_WRONG_KIND", message, hint, field.name, param.accession)
