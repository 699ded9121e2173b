"""How many cases of each test the manifests in `../shared` list, so that a run without them can say what it lacks.

`python tests/corpus_cases.py` rewrites the pinned counts.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

PINNED = Path(__file__).with_suffix(".json")
ROOT = PINNED.parents[1]


def by_function(node_ids):
    return Counter(each.partition("[")[0] for each in node_ids)


def unlisted(node_ids):
    """The cases that these tests would have had beyond the ones that were collected."""
    pinned = json.loads(PINNED.read_text(encoding="utf-8"))
    return sum(pinned.get(function, 0) for function in by_function(node_ids))


def _collected(**variables):
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider", "tests"]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return by_function(
        line for line in done.stdout.splitlines() if line.startswith("tests/") and "::" in line
    )


def count():
    return dict(sorted((_collected() - _collected(QCML_TEST_DATA=str(ROOT / "absent"))).items()))


if __name__ == "__main__":
    PINNED.write_text(json.dumps(count(), indent=0) + "\n", encoding="utf-8")
