"""Score queries against every library spectrum of their charge and open window with matchms's modified cosine.

Arguments: the library and the queries as prepared .npz files, and the number of queries. It prints the CPU seconds
of the search alone, and each query's best row.
"""

import json
import sys
import time

import matchms.similarity
import numpy as np
from matchms import Spectrum


def spectrum(data, row):
    peaks = slice(*data["offsets"][row : row + 2])
    mz, intensity = data["mz"][peaks].astype(float), data["intensity"][peaks].astype(float)
    # matchms shifts by the difference of this field, so it gets the mass.
    return Spectrum(mz, intensity, {"precursor_mz": data["mass"][row]}, metadata_harmonization=False)


library, queries = dict(np.load(sys.argv[1])), dict(np.load(sys.argv[2]))
similarity = matchms.similarity.ModifiedCosineGreedy(tolerance=0.02)
similarity.pair(spectrum(library, 0), spectrum(queries, 0))  # compiles
seconds, best = 0.0, []
for number in range(int(sys.argv[3])):
    differences = queries["mass"][number] - library["mass"]
    in_window = (differences >= -130) & (differences <= 200)
    rows = np.flatnonzero(in_window & (library["charge"] == queries["charge"][number]))
    query, candidates = spectrum(queries, number), [spectrum(library, row) for row in rows]
    start = time.process_time()
    scores = [similarity.pair(each, query)["score"] for each in candidates]
    seconds += time.process_time() - start
    best.append(int(rows[np.argmax(scores)]))
print(json.dumps({"seconds": seconds, "best": best}))
