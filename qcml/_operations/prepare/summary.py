"""submission.px, from the project's facts and what is known of the runs."""

import io
import re

import qcml_cv
from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml._operations.prepare.facts import Facts, Values, is_of_a_run
from qcml._operations.prepare.runs import Run
from qcml._operations.prepare.searches import Search
from qcml._operations.submission.inventory import Inventory, Item
from qcml._operations.submission.px import Px, PxFile, tables, write_px
from qcml._operations.validate import validate
from qcml._rules.fix_job import given_term
from qcml.sdrf import pairs

_TYPES = {
    "raw": "RAW", "peak": "PEAK", "result": "RESULT", "search": "SEARCH", "fasta": "FASTA", "sdrf": "EXPERIMENTAL_DESIGN",
}  # fmt: skip
# We hold no copy of the NCBI taxonomy. Any other species is given with its number.
_TAXA = {
    "homo sapiens": 9606, "mus musculus": 10090, "rattus norvegicus": 10116, "bos taurus": 9913, "sus scrofa": 9823,
    "gallus gallus": 9031, "danio rerio": 7955, "drosophila melanogaster": 7227, "caenorhabditis elegans": 6239,
    "arabidopsis thaliana": 3702, "saccharomyces cerevisiae": 4932, "escherichia coli": 562,
}  # fmt: skip
_FROM_RUNS = {
    "species": "organism", "tissue": "organism_part", "instrument": "instrument", "disease": "disease",
    "cell_type": "cell_type", "experiment_type": "acquisition_method",
}  # fmt: skip
EXAMPLES = {
    "species": "[NEWT, 9606, Homo sapiens, ]",
    "tissue": "[BTO, BTO:0000759, liver, ]",
    "experiment_type": "[PRIDE, PRIDE:0000627, Data-dependent acquisition, ]",
    "instrument": "Q Exactive HF",
    "modification": "Oxidation",
}


def is_asked_for(facts: Facts) -> bool:
    return not all(map(is_of_a_run, facts.shared))


def summary(
    inventory: Inventory, runs: list[Run], searches: list[Search], facts: Facts, added: list[PxFile]
) -> tuple[bytes | None, list[str]]:
    """The file, or else why it cannot be written. `added` has the files that are written with it."""
    given = {key: values for key, values in facts.shared.items() if not is_of_a_run(key)}
    for key, texts in given.items():
        if "labels" in tables()["keys"].get(key, {}):
            given[key] = [_given_term(key, value) for value in texts]
    if "keywords" in given:
        given["keywords"] = [", ".join(given["keywords"])]
    factor = given.pop("experimental_factor", None)
    kind = "COMPLETE" if inventory.in_role("result") else "PARTIAL"
    values = {"submission_type": [kind], **_of_runs(runs), **given}
    px = Px({key: values[key] for key in tables()["keys"] if key in values})
    has_samples = px.submission_type != "PARTIAL" and bool(inventory.in_role("result"))
    lacking = [key for key, rule in tables()["keys"].items() if rule.get("required") and key not in values]
    lacking += ["experimental_factor"] * (has_samples and not factor)
    if lacking:
        shown = (f"{key} (like {EXAMPLES[key]})" if key in EXAMPLES else key for key in lacking)
        return None, [f"it needs the facts {', '.join(shown)}"]
    items = [item for item in inventory.items if item.role not in ("px", "checksums")]
    ids = {item: number for number, item in enumerate(items, 1)}
    # Where there is no raw file, PRIDE takes mzML for one.
    as_raw = {run.item for run in runs if run.item.role == "raw" or run.item.kind == "mzML"}
    for item, number in ids.items():
        type = "RAW" if item in as_raw else _TYPES.get(item.role, "OTHER")
        entry = PxFile(
            number, "SEARCH" if type == "RESULT" and not has_samples else type, str(item.path.absolute())
        )
        searched = {name for each in searches if each.item is item for name in each.runs}
        entry.mapping = tuple(ids[each] for each in _files_of(searched, inventory))
        if entry.type == "RESULT":
            own = values | _of_runs([run for run in runs if run.key in searched]) | given
            columns = (*tables()["samples"]["required"], "cell_type", "disease", "quantification")
            entry.sample = {name: ",".join(own[name]) for name in columns if name in own}
            entry.sample["experimental_factor"] = "; ".join(factor or ())
        px.files.append(entry)
    px.files += [PxFile(number, each.type, each.path) for number, each in enumerate(added, len(ids) + 1)]
    write_px(px, content := io.BytesIO())
    errors = [each.message for each in validate(io.BytesIO(content.getvalue()), installed_rules=False).errors]
    return None if errors else content.getvalue(), list(dict.fromkeys(errors))


def _files_of(runs: set[str], inventory: Inventory) -> list[Item]:
    return [item for name in sorted(runs) for item in inventory.alike(name) if item.role in ("raw", "peak")]


def _of_runs(runs: list[Run]) -> Values:
    """A key is filled only if each run has a term for it, so that the list is whole."""
    found: Values = {}
    for key, fact in _FROM_RUNS.items():
        terms = [_term(key, cell) for run in runs for cell in run.values.get(fact, [""])]
        if terms and all(terms):
            found[key] = list(dict.fromkeys(filter(None, terms)))
    if runs and not any(run.unknown_modifications for run in runs):
        terms = [_spelled(each.accession, each.name) for run in runs for each in run.modifications]
        found |= {"modification": list(dict.fromkeys(filter(None, terms)))} if terms else {}
    return found


def _term(key: str, cell: str) -> str | None:
    """From an SDRF cell, if it has an accession of an ontology that PRIDE takes here."""
    name, accession = pairs(cell).get("NT", cell), pairs(cell).get("AC", "")
    if key == "species":
        number = re.fullmatch(r"(?i)(?:NCBITaxon[:_])?([0-9]+)", accession)
        taxon = number[1] if number else _TAXA.get(name.lower())
        return f"[NEWT, {taxon}, {name}, ]" if taxon else None
    labels = tables()["keys"][key]["labels"]
    is_taken = ":" in accession and (not labels or accession.partition(":")[0].upper() in labels)
    return _spelled(accession, name) if is_taken else None


def _given_term(key: str, text: str) -> str:
    if text.startswith("["):
        return text
    if key == "modification" and text.lower() == "none":
        return _spelled("PRIDE:0000398", "No PTMs are included in the dataset")
    if found := _term(key, text):
        return found
    prefixes = [
        each for each in ("UNIMOD", "MOD", "MS") if each in (tables()["keys"][key]["labels"] or ["MS"])
    ]
    if prefixes and (term := given_term(key, text, qcml_cv.load(), prefixes)):
        return _spelled(term.accession, term.name)
    example = EXAMPLES[key] if EXAMPLES.get(key, "").startswith("[") else "[label, accession, name, ]"
    raise UsageError(
        f"{key}: {quoted(text)} is in no vocabulary that we hold; write the term whole, like {example}"
    )


def _spelled(accession: str, name: str) -> str:
    return f"[{accession.partition(':')[0].upper()}, {accession}, {name}, ]"
