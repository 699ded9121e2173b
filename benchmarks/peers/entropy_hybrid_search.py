"""Search a library with ms-entropy's flash hybrid search.

Arguments: the library and the queries as prepared .npz files, and the number of queries. It prints the CPU seconds
of the search alone, and each query's best row.
"""

import json
import sys
import time

import numpy as np
from ms_entropy import FlashEntropySearch


def spectrum(data, row):
    peaks = slice(*data["offsets"][row : row + 2])
    listed = np.column_stack([data["mz"][peaks], data["intensity"][peaks] ** 2])
    # It takes every ion to have one charge, so it gets the mass.
    return {"row": row, "precursor_mz": float(data["mass"][row]), "peaks": listed}


library, queries = dict(np.load(sys.argv[1])), dict(np.load(sys.argv[2]))
search = FlashEntropySearch(max_ms2_tolerance_in_da=0.02)
entries = [spectrum(library, row) for row in range(len(library["mass"]))]
entries = search.build_index(entries, max_indexed_mz=3500)
best = []
start = time.process_time()
for number in range(int(sys.argv[3])):
    query = spectrum(queries, number)
    scores = search.search(query["precursor_mz"], query["peaks"], ms2_tolerance_in_da=0.02, method="hybrid")
    best.append(entries[scores["hybrid_search"].argmax()]["row"])
print(json.dumps({"seconds": time.process_time() - start, "best": best}))
