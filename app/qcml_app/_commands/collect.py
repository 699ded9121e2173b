"""`qcml collect`"""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import qcml
from qcml_app._commands import judging
from qcml_app._console import remark, say

if TYPE_CHECKING:
    from qcml_generators.control_charts import Rules

_MOST_NEW = 50
"""Of an archive that is collected at once, the latest so many runs of each instrument get their verdict told."""


def collect(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Searched with its subfolders.")],
    db: Annotated[str, typer.Option(metavar="DB_URL", help="A database URL, or the path of an SQLite file.")],
    config: Annotated[
        Path | None,
        typer.Option(
            "--config",
            "-c",
            metavar="FILE.toml",
            help="Generators, rules on file names, limits, and whom to notify.",
        ),
    ] = None,
    generators: Annotated[
        str | None, typer.Option(metavar="NAME[,NAME...]", help="Default: id-free,instrument.")
    ] = None,
    watch: Annotated[bool, typer.Option("--watch/--once", help="Go on looking for new files.")] = False,
    interval: Annotated[float, typer.Option(min=0.1, help="Seconds between two looks.")] = 60,
    settle: Annotated[float, typer.Option(min=0, help="Seconds for which a file must not have changed.")] = 5,
    jobs: Annotated[int, typer.Option("--jobs", "-j", min=1, help="Processes to use.")] = 1,
    limits: judging.Limits = None,
    guide: judging.Guide = None,
    guide_since: judging.GuideSince = None,
    guide_until: judging.GuideUntil = None,
) -> None:
    """Compute the metrics of a folder's new runs, store each once in a database, and give its verdict."""
    from qcml_generators.control_charts import Rules
    from qcml_sdk import Collector

    collector = Collector(
        folder, db, config, generators=[generators] if generators else (), settle=settle, jobs=jobs
    )
    counts: Counter[str] = Counter()
    teller = _Teller(db, config, limits, Rules(guide=guide, guide_since=guide_since, guide_until=guide_until))
    if watch:
        remark(f"watching {folder}; Ctrl-C stops")
    for each in (
        collector.watch(interval, lambda: teller.tell(counts["stored"] + counts["failed"]))
        if watch
        else collector.collect()
    ):
        counts[each.status] += 1
        if each.status != "known":
            (say if each.status == "stored" else remark)(
                f"{each.status} {each.path}: {each.detail.removeprefix(f'{each.path}: ')}"
            )
    teller.tell(counts["stored"] + counts["failed"])
    words = {
        "stored": "stored",
        "known": "already stored",
        "waiting": "still being written",
        "failed": "failed",
    }
    say(", ".join(f"{counts[status]:,} {text}" for status, text in words.items()))
    raise typer.Exit(1 if counts["failed"] else 0)


class _Teller:
    """Prints the verdicts of new runs, says everything else once, and sends the messages."""

    def __init__(self, url: str, config: Path | None, limits: Path | None, rules: "Rules") -> None:
        from qcml_generators.verdicts import check_targets
        from qcml_sdk._collecting import Settings, read_settings

        self._url, self._rules, self._count, self._told = url, rules, 0, set[str]()
        self._wishes = (read_settings(config) if config else Settings()).notify
        self._limits = judging.given_limits(limits, config)
        check_targets(self._wishes.urls)
        with qcml.db.Database(url) as database:
            self._newest = max(database.runs()["run_id"].top_k(1), default=0)

    def tell(self, count: int) -> None:
        """`count` runs may have been stored since the start."""
        from qcml_app import _alerts
        from qcml_generators.verdicts import judge_database, notify

        last = min(max(count - self._count, 1), _MOST_NEW)
        with qcml.db.Database(self._url) as database:
            found = judge_database(
                database,
                None,
                self._rules,
                last,
                limits=self._limits,
                silent_hours=self._wishes.silent_hours,
                strict=False,
            )
            _, problems = notify(database, found, self._wishes.urls)
        new = [run for run in _alerts.as_data(found)["runs"] if run["run_id"] > self._newest]
        self._count, self._newest = count, max([self._newest, *(run["run_id"] for run in new)])
        for run in new:
            say("\n".join(_alerts.run_lines(run)))
        silences = {
            f"{each['instrument']} {each['last']}": _alerts.silence_line(each) for each in found.silent
        }
        news = silences | {text: text for text in (*found.remarks, *problems)}
        for key in news:
            if key not in self._told:
                remark(news[key])
        self._told = set(news)
