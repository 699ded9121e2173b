import json

import corpus_cases
from support import shared


def test_the_pinned_counts_are_current():
    shared("corpus")
    pinned = json.loads(corpus_cases.PINNED.read_text(encoding="utf-8"))
    assert corpus_cases.count() == pinned, "run tests/corpus_cases.py"
