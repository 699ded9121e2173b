"""How the verdicts agree with the labels of Amidan et al. (2014): `python verdict_accuracy.py TABLES [DRAWS]`.

TABLES is the folder of the PNNL tables.
Constants were chosen on the instruments in TUNED, the ion traps' table and the Exactives'.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.metrics import roc_auc_score

import qcml_converters
from qcml_generators.verdicts import judge_runs

TUNED = ["VOrbiETD01", "VOrbiETD03", "VOrbi05", "LTQ_2", "LTQ_4", "Exact01"]
MARKS = 20


def dated(folder: Path) -> None:
    path = folder / "pnnl_timeline.tsv.gz"
    table = (
        pl.read_csv(path, separator="\t", infer_schema_length=None)
        .with_row_index("run_id")
        .cast({"run_id": pl.Int64})
    )
    runs, quality, fails = (
        qcml_converters.load(path).runs,
        pl.col("Curated_Quality"),
        pl.col("verdict") == "fail",
    )
    labels = {n: word == "Poor" for n, word in enumerate(table["Curated_Quality"]) if word != "Not Curated"}
    recent = (
        pl.col("P_2C").shift().rolling_median(20, min_samples=1).over("Instrument", order_by="StartTimeStamp")
    )
    for title, given in (
        ("no marks, instruments with identifications", None),
        ("earlier marks, all instruments", labels),
    ):
        found = judge_runs(runs, labels=given).runs.join(table.with_columns(recent=recent), "run_id")
        found = found if given else found.filter(pl.col("P_2C").count().over("Instrument") > 0)
        is_tuned = pl.col("Instrument").is_in(TUNED)
        print(title, dict(sorted(found["verdict"].value_counts().rows())))
        for name, part in (
            ("all", found),
            ("tuned on", found.filter(is_tuned)),
            ("held out", found.filter(~is_tuned)),
        ):
            shares = (
                part.group_by(quality)
                .agg(fails.mean(), pl.len(), warn=(pl.col("verdict") == "warn").mean())
                .sort(quality)
            )
            print(
                f"  {name}:",
                "; ".join(
                    f"{word} {share:.1%} of {count} fail, {warn:.0%} warn"
                    for word, share, count, warn in shares.rows()
                ),
            )
        collapsed = found.filter(pl.col("P_2C") < pl.col("recent") / 10)
        print(
            f"  under a tenth of the last 20 runs' median: {collapsed.filter(fails).height} of {collapsed.height} fail"
        )


def undated(folder: Path, kind: str, draws: int) -> None:
    runs = qcml_converters.load(folder / f"pnnl_{kind}_idfree.tsv").runs
    words = dict(pl.read_csv(folder / f"pnnl_{kind}_quality.tsv", separator="\t").rows())
    is_poor, areas = np.array([words[run.label] == "poor" for run in runs]), []
    for seed in range(100, 100 + draws):
        marked = np.random.default_rng(seed).choice(len(runs), MARKS, replace=False)
        scores = judge_runs(runs, labels={int(n): bool(is_poor[n]) for n in marked}).runs.sort("run_id")[
            "score"
        ]
        areas.append(
            roc_auc_score(np.delete(is_poor, marked), np.delete(scores.fill_null(0.5).to_numpy(), marked))
        )
    print(
        f"{kind}: mean AUC {np.mean(areas):.3f} (least {min(areas):.3f}) over {draws} draws of {MARKS} marks"
    )


if __name__ == "__main__":
    dated(Path(sys.argv[1]))
    for each in ("ltq_iontrap", "exactive", "vorbitrap"):
        undated(Path(sys.argv[1]), each, int(sys.argv[2]) if sys.argv[2:] else 10)
