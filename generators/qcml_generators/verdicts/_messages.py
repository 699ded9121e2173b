"""Messages on failed runs and silent instruments, through apprise."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import qcml
from qcml.db import Database
from qcml_generators.control_charts._monitor import series_name
from qcml_generators.verdicts._judge import Verdicts


def notify(database: Database, found: Verdicts, urls: Sequence[str]) -> tuple[int, list[str]]:
    """Send one message for each failed run and silent instrument. What cannot be sent waits for the next call.

    Args:
        database: It records what was sent, so that nothing is sent twice.
        found: The verdicts, from `judge_database`.
        urls: The receivers, as apprise takes them.

    Returns:
        The number of messages sent, and a sentence on each receiver that failed. No sentence shows a URL.

    Raises:
        qcml.UsageError: If apprise is not installed, or does not know a URL.
    """
    messages, sent, problems = list(_messages(found)), 0, []
    for url, target in zip(urls, _targets(urls), strict=True):
        database.outbox.queue(url, messages)
        done, waiting = database.outbox.deliver(url, target.send)
        sent += done
        if waiting:
            problems.append(f"{target.name} did not take a message; {waiting:,} will be tried again")
    return sent, problems


def check_targets(urls: Sequence[str]) -> None:
    """Check the addresses for messages, without sending anything.

    Args:
        urls: URLs as apprise takes them.

    Raises:
        qcml.UsageError: If apprise is not installed, or does not know a URL.
    """
    _targets(urls)


def send_test_message(urls: Sequence[str]) -> list[tuple[str, bool]]:
    """Send a test message.

    Args:
        urls: The receivers, as apprise takes them.

    Returns:
        Each receiver's name, and whether it took the message.

    Raises:
        qcml.UsageError: If apprise is not installed, or does not know a URL.
    """
    body = "Messages on failed runs and silent instruments will come this way."
    return [(target.name, target.send("qcml: test message", body)) for target in _targets(urls)]


def _messages(found: Verdicts) -> Iterator[tuple[str, str, str]]:
    # The lab needs no news of its own marks. A run that is stored anew gets another ID, so that is no part of the key.
    for run in _failed(found):
        when = f" of {run['acquired_at']:%Y-%m-%d %H:%M}" if run["acquired_at"] else ""
        body = f"{run['run']}{when} failed: {run['reason']}.\n{run['advice'] or ''}".strip()
        yield (
            repr(("fail", run["instrument"], run["run"], when)),
            f"qcml: a run of {series_name(run)} failed",
            body,
        )
    for each in found.silent:
        name = each["instrument"] or "unnamed instrument"
        yield (
            repr(("silent", name, each["last"].isoformat())),
            f"qcml: {name} is silent",
            f"{name}: {each['reason']}.",
        )


def _failed(found: Verdicts) -> list[dict[str, Any]]:
    return [run for run in found.runs.filter(verdict="fail").to_dicts() if not run["mark"]]


class _Target:
    def __init__(self, number: int, service: Any) -> None:
        self._service = service
        self.name = f"target {number} ({service[0].service_name})"

    def send(self, title: str, body: str) -> bool:
        with _quiet():
            # As text, so that apprise escapes it for services that read markup.
            return bool(self._service.notify(body, title, body_format="text"))


def _targets(urls: Sequence[str]) -> list[_Target]:
    if not urls:
        return []
    try:
        import apprise
    except ImportError:
        raise qcml.UsageError(
            'messages need the extra "notify"; in the clone, run: pip install ".[notify]"'
        ) from None
    targets = []
    for number, url in enumerate(urls, 1):
        with _quiet():
            service = apprise.Apprise()
            if not service.add(url) or len(service) != 1:
                raise qcml.UsageError(
                    f"[notify] URL {number} is not one URL that apprise knows, such as mailtos://, slack:// or json://"
                )
        targets.append(_Target(number, service))
    return targets


@contextmanager
def _quiet() -> Iterator[None]:
    """apprise logs parts of URLs, and any part may be the secret."""
    logger = logging.getLogger("apprise")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before
