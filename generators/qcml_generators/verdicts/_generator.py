"""The generator."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import qcml
from qcml_generators.control_charts import Rules
from qcml_generators.control_charts._sources import databases_among
from qcml_generators.outliers._labels import read_verdicts
from qcml_generators.verdicts._limits import read_limits
from qcml_generators.verdicts._runs import judge_runs
from qcml_generators.verdicts._words import ORDER
from qcml_sdk import Remark, Table, generator

_VERDICTS, _FAILED = "QCTK:0010001", "QCTK:0010002"
_COLUMNS = {"run": "MS:4000086", "verdict": "QCTK:0010101", "reason": "QCTK:0010102"}


@generator(emits=[_VERDICTS, _FAILED], version="1.0.0", scope="set")
def verdicts(
    runs: qcml.Document,
    sources: Sequence[str],
    limits: Annotated[Path | None, "A TOML file of [[limit]] tables."] = None,
    labels: Annotated[Path | None, "A table of runs and good, ok or poor, to learn from."] = None,
    guide: Annotated[
        str | None, "The labels of the runs that set the good level; * stands for anything."
    ] = None,
    guide_since: Annotated[str | None, "The guide set's first date."] = None,
    guide_until: Annotated[str | None, "The guide set's last date."] = None,
    by: Annotated[str, "The annotation whose values are judged apart."] = Rules.by,
) -> Iterator[Any]:
    """Say of each run whether it passes, and why."""
    rules = Rules(guide=guide, guide_since=guide_since, guide_until=guide_until, by=by)
    marks = read_verdicts(labels, [run.label for run in runs.runs]) if labels else None
    with ExitStack() as stack:
        found = judge_runs(
            runs.runs,
            rules,
            limits=read_limits(limits) if limits else (),
            labels=marks.is_poor if marks else None,
            databases=list(map(stack.enter_context, databases_among(sources))),
        )
    frame = found.runs.sort("run_id").select(
        "run", "verdict", "score", "reason", "advice", "instrument", "group", "acquired_at", "mark"
    )
    if marks and marks.unmatched:
        yield Remark(f'{len(marks.unmatched):,} of the labels name no run, such as "{marks.unmatched[0]}"')
    if marks and found.runs["like_poor"].is_null().all():
        yield Remark(
            "nothing was learnt from the labels: it takes good and poor ones, on runs before those to judge"
        )
    yield from map(Remark, found.remarks)
    counts = {word: int((frame["verdict"] == word).sum()) for word in reversed(ORDER)}
    yield Remark(", ".join(f"{count:,} {word}" for word, count in counts.items()))
    yield _VERDICTS, {accession: frame[name].to_list() for name, accession in _COLUMNS.items()}
    yield _FAILED, counts["fail"]
    yield Table("verdicts", frame, main=True)
