import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from corpus_cases import unlisted
from support import SHARED

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep the tests away from the user's vocabulary cache and updates."""
    base = tmp_path_factory.getbasetemp()
    if os.environ.get("PYTEST_XDIST_WORKER"):
        base = base.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QCML_CACHE_DIR", str(base / "cache"))
        patch.setenv("QCML_DATA_DIR", str(base / "data"))
        yield


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time, and parallel workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None


def pytest_terminal_summary(terminalreporter):
    """One line on all that was not run. Without their manifest, a test's many cases are collected as one."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(
        each.longrepr[2].removeprefix("Skipped: ").removesuffix(" is not available") for each in skipped
    )
    lacking = Counter()
    for reason, count in reasons.items():
        lacking["../shared" if "shared" in reason or "empty parameter set" in reason else reason] += count
    if not SHARED.exists():
        reports = (
            each for kind in ("passed", "failed", "skipped") for each in terminalreporter.stats.get(kind, ())
        )
        lacking += Counter({"../shared": unlisted(each.nodeid for each in reports)})
    if lacking:
        causes = ", ".join(f"{what} ({count:,})" for what, count in lacking.most_common())
        terminalreporter.write_line(
            f"{lacking.total():,} test cases were not run, for lack of: {causes}", yellow=True
        )
