"""The pages of finding codes and of metrics."""

from collections.abc import Iterator

import qcml
import qcml_cv
import qcml_sdk

LAYERS = ("syntax", "schema", "vocabulary", "consistency", "submission")


def built_in_generators() -> list[qcml_sdk.Generator]:
    plugins = qcml_sdk.discover()
    return [plugins[name] for name, origin in sorted(plugins.origins.items()) if origin == "qcml-toolkit"]


def finding_codes() -> Iterator[str]:
    yield "# Finding codes"
    yield "`qcml explain CODE` prints the same text. This page is made by `python docs/make_reference.py`."
    for layer in LAYERS:
        codes = [code for code in qcml.codes() if code.layer == layer]
        if codes:
            yield f"## {layer.capitalize()} layer"
        for code in codes:
            strict = f"; {code.strict_severity} when strict" if code.strict_severity != code.severity else ""
            yield f"### {code.name}"
            yield _escaped(
                f"**{code.title[0].upper()}{code.title[1:]}** ({code.severity}{strict}). {code.explanation}"
            )
            yield _escaped(f"- Fix: {code.hint}\n- Source: {code.clause}")


def metrics() -> Iterator[str]:
    yield "# Metrics"
    yield "`qcml cv show ACCESSION` gives a metric's definition. This page is made by `python docs/make_reference.py`."
    known = qcml_cv.load()
    for generator in built_in_generators():
        yield f"## {generator.name}"
        rows = ["| Accession | Metric | Shape, unit | A bad value |", "|---|---|---|---|"]
        for term in map(known.get, generator.emits):
            form = ", ".join(
                [known.shape(term.accession), *(known.get(unit).name for unit in term.units[:1])]
            )
            rows.append(
                f"| {term.accession} | {term.name.strip()} | {form} | {qcml_cv.advice(term.accession)} |"
            )
        yield _escaped("\n".join(rows))


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace("<", "&lt;")
