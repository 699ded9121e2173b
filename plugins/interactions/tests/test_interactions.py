import math
import os
import random
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.special import logit
from scipy.stats import hypergeom
from sklearn.linear_model import LogisticRegression

import qcml
from qcml_interactions import interactions
from qcml_interactions._evidence import imputed
from qcml_interactions._hgscore import log_tail
from qcml_interactions._logistic import CannotFit, fit
from qcml_interactions._p_values import significance
from qcml_interactions._permutation import Permuter, draw_spectra
from qcml_interactions._reading import read_experiment
from qcml_interactions._recovery import mean_true_positive_rate
from qcml_interactions._settings import Settings
from qcml_sdk import Workers, generate
from qcml_sdk.testing import check_generator

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SAINT = sorted((EXAMPLES / "saint").iterdir())
EVIDENCE = {"known": EXAMPLES / "known.tsv", "features": EXAMPLES / "features.tsv"}
SMALL = """run,bait,prey,count,length,type
a1,A,A,9,100,T
a1,A,X,4,100,T
a1,A,Y,1,100,T
a2,A,A,8,100,T
a2,A,X,2,100,T
b1,B,Y,3,100,T
b1,B,X,3,100,T
c1,GFP,Y,2,100,C
"""


def corpus(name):
    path = EXAMPLES.parents[3] / "shared/methods/corpus/apms" / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is not there")
    return path


def data(name):
    if name == "bioplex":
        return [corpus("bioplex.tsv.gz")]
    return [corpus(f"tip49.{part}.dat.gz") for part in ("prey", "inter", "bait")]


def peer(name):
    return pl.read_csv(corpus(f"{name}.tsv.gz"), separator="\t", infer_schema_length=None)


def run(paths, jobs=1, **options):
    return generate(interactions, paths, options={"null_size": 0} | options, jobs=jobs, debug=True)


def scored(paths, **options):
    return run(paths, **options).tables["interactions"]


def saved(path, text):
    path.write_bytes(text.encode())
    return path


def test_it_keeps_the_contract():
    found = check_generator(interactions, [EXAMPLES / "saint"], EVIDENCE | {"null_size": 20}).sets[0]
    assert [found[f"APMS:000000{n}"].value for n in (1, 2, 3)] == [8, 3, 4]


@pytest.mark.parametrize("name", ["tip49", "bioplex"])
def test_comppass_and_hgscore_are_smads(name):
    ours, theirs = scored(data(name)), peer(f"{name}.comppass")
    both = ours.join(theirs, left_on=["bait", "prey"], right_on=["idBait", "idPrey"])
    assert both.height == ours.height == theirs.height
    np.testing.assert_allclose(both["comppass_z"], both["scoreZ"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(both["comppass_wd"], both["scoreWD"], rtol=0, atol=1e-6)

    expected = {}
    for first, second, shared, of_first, of_second, total, score in peer(f"{name}.hgscore").rows():
        expected[first, second] = shared, of_first, of_second, total, score
        expected[second, first] = shared, of_second, of_first, total, score
    met = ours.filter(pl.col("hg_pair") > 0)
    pairs = met.select("bait", "prey").rows()
    assert {*pairs, *(pair[::-1] for pair in pairs)} == set(expected)
    assert met.select("^hg_.*$").rows() == [expected[pair][:4] for pair in pairs]
    np.testing.assert_allclose(met["hgscore_smad"], [expected[pair][4] for pair in pairs], rtol=0, atol=1e-6)


def test_saint_is_saintexpress_and_known_pairs_are_recovered():
    result = run(data("tip49"), known=corpus("tip49.known_pairs.tsv"))
    ours = result.tables["interactions"]
    both = ours.join(peer("tip49.saintexpress"), left_on=["bait", "prey"], right_on=["Bait", "Prey"])
    assert both.height == ours.height == 5521
    for column, theirs in {"probability": "AvgP", "bfdr": "BFDR", "log_odds": "logOddsScore"}.items():
        np.testing.assert_allclose(both[f"saint_{column}"], both[theirs], rtol=0, atol=0.006)

    rates = dict(zip(*result.document.sets[0]["APMS:0000008"].value.values(), strict=True))
    others = ours.filter(pl.col("bait") != pl.col("prey"))
    rates["rounded"] = mean_true_positive_rate(
        others["saint_probability"].round(2).to_numpy(), others["known"].to_numpy()
    )
    expected = {
        "hgscore_smad": 0.594,
        "saint_log_odds": 0.510,
        "rounded": 0.345,
        "mean_count": 0.288,
        "comppass_wd": 0.184,
    }
    assert {name: rates[name] for name in expected} == pytest.approx(expected, abs=0.01)


def test_a_worked_example(tmp_path):
    table = scored(saved(tmp_path / "counts.csv", SMALL))
    assert table.select("bait", "prey").rows() == [("A", "A"), ("A", "X"), ("A", "Y"), ("B", "X"), ("B", "Y")]
    _, with_x, with_y, _, other = table.rows(named=True)
    # Y has 1 and 3: mean 2, deviation root 2, seen by both baits, once each. X has 3 and 3.
    assert (with_y["comppass_z"], with_x["comppass_z"]) == (pytest.approx(-(0.5**0.5)), None)
    assert other["comppass_wd"] / with_y["comppass_wd"] == pytest.approx(3**0.5)
    # The weights are 3, 2, 1 in a1, and 2, 1 in a2, and 1, 1 in b1.
    assert [with_x[f"hg_{name}"] for name in ("pair", "bait", "prey", "total")] == [3, 4, 5, 6]
    assert with_x["hgscore"] == pytest.approx(0)
    assert other["hgscore"] == 0
    # X is in no control: true mean 0.5, false mean 0.1. Its two pairs, of four, are called true.
    ratio = -0.45 - (math.log(0.09) + 2 * math.log(0.39) - 0.39 - math.log(6))
    prior = table["saint_log_odds"][3] - ratio
    assert table["saint_probability"][3] == pytest.approx(1 / (1 + math.exp(-prior - ratio)))
    assert prior == pytest.approx(logit(2 / 4))
    assert with_y["saint_probability"] == 0


def test_the_tail_is_scipys():
    rng = np.random.default_rng(0)
    marked, unmarked = rng.integers(1, 60, (2, 300))
    drawn = rng.integers(1, marked + unmarked + 1)
    least = rng.integers(1, np.minimum(marked, drawn) + 2)
    ours = log_tail(*(each.astype(float) for each in (least, marked, unmarked, drawn)))
    np.testing.assert_allclose(
        np.exp(ours), hypergeom.sf(least - 1, marked + unmarked, marked, drawn), rtol=1e-9
    )


def test_spectra_are_drawn_as_one_by_one():
    exact = {(0, 0): 1.0}
    for _ in range(4):
        after = Counter()
        for (first, second), chance in exact.items():
            weights = max(3 - first, 1), max(1 - second, 1)
            after[first + 1, second] += chance * weights[0] / sum(weights)
            after[first, second + 1] += chance * weights[1] / sum(weights)
        exact = after
    rng = np.random.default_rng(0)
    drawn = Counter(tuple(draw_spectra(np.array([3, 1]), 4, rng)) for _ in range(3000))
    assert {key: drawn[key] / 3000 for key in exact} == pytest.approx(dict(exact), abs=0.025)


def test_a_permutation_keeps_the_means_and_the_baits_counts():
    real = read_experiment(SAINT, [])
    drawn = Permuter(real).draw(np.random.default_rng(0))
    is_own, was_own = (each.counts.prey == each.bait_of_run[each.counts.run] for each in (drawn, real))
    preys, before = drawn.counts.only(~is_own), real.counts.only(~was_own)
    assert set(preys.prey) == set(before.prey)
    assert set(np.bincount(preys.run)) == {round(len(before.run) / 11)}
    assert set(np.bincount(preys.run, preys.spectra)) == {round(before.spectra.sum() / 11)}
    assert drawn.counts.spectra[is_own].sum() == real.counts.spectra[was_own].sum()


@pytest.mark.parametrize("method", ["saint", "comppass", "hgscore"])
def test_p_values_are_even_under_the_null(method):
    """All pairs of an experiment share its controls, so one experiment's share scatters; three are pooled."""
    permuter = Permuter(read_experiment(data("tip49"), []))
    settings = Settings(method, (), 0.05, 200, 10, None, None, 0)
    nulls = [permuter.draw(np.random.default_rng(seed)) for seed in (1, 2, 3)]
    p = np.concatenate([significance(null, method, settings, Workers()).p for null in nulls])
    assert 0.03 <= (p[~np.isnan(p)] < 0.05).mean() <= 0.07


def test_one_seed_gives_one_result_for_any_order_and_sharing(tmp_path):
    class Backwards(Workers):
        def map(self, function, tasks, *, is_small=False):
            return map(function, reversed(tasks))

    for path in SAINT:
        lines = path.read_text().splitlines()
        random.Random(0).shuffle(lines)
        saved(tmp_path / path.name, "\r\n".join(lines).replace("\t", " "))
    first = scored(SAINT, null_size=10)
    assert first.equals(scored(tmp_path, null_size=10))
    assert not first.equals(scored(SAINT, null_size=10, seed=1))
    settings = Settings("saint", (), 0.05, 10, 5000, None, None, 0)
    found = significance(read_experiment(SAINT, []), "saint", settings, Backwards())
    np.testing.assert_array_equal(found.p, first["p_value"].to_numpy())
    assert found.simulated.min() >= 10 * first["p_value"].count()


@pytest.mark.parametrize("method", ["saint", "comppass"])
def test_planted_partners_are_accepted(method):
    table = scored(SAINT, null_size=100, method=method).drop_nulls("p_value").sort("p_value")
    accepted = table.filter("accepted")["prey"]
    assert len(accepted) >= 8
    assert accepted.str.starts_with("PARTNER").all()
    by_rank = table["p_value"].to_numpy() * table.height / np.arange(1, table.height + 1)
    np.testing.assert_allclose(table["q_value"], np.minimum.accumulate(by_rank[::-1])[::-1])


def test_baits_that_find_each_other_share_comppass_smaller_p(tmp_path):
    path = saved(tmp_path / "counts.csv", SMALL + "a1,A,B,30,100,T\na2,A,B,30,100,T\nb1,B,A,1,100,T\n")
    for method, distinct in (("comppass", 1), ("saint", 2)):
        table = scored(path, method=method, null_size=20)
        mutual = table.filter(pl.concat_str("bait", "prey").is_in(["AB", "BA"]))["p_value"]
        assert mutual.n_unique() == distinct
        assert mutual.min() < 0.5


def test_both_layers_are_scikit_learns(tmp_path):
    features = pl.read_csv(EVIDENCE["features"], separator="\t").drop("coex_mouse")
    features.write_csv(tmp_path / "features.csv")
    result = run(SAINT, null_size=50, known=EVIDENCE["known"], features=tmp_path / "features.csv")
    table, ours = (
        result.tables["interactions"].drop_nulls("p_value"),
        result.tables["coefficients"]["coefficient"],
    )
    known = set(map(frozenset, pl.read_csv(EVIDENCE["known"], separator="\t").rows()))
    observed = list(map(frozenset, table.select("bait", "prey").rows()))
    values = features[:, 2:].to_numpy()
    evidence = dict(
        zip(map(frozenset, features[:, :2].rows()), (values - values.mean(0)) / values.std(0), strict=True)
    )
    unseen = [pair for pair in evidence if pair not in observed]

    def model(rows, pairs):
        return LogisticRegression(C=np.inf, tol=1e-10, max_iter=1000).fit(
            rows, [pair in known for pair in pairs]
        )

    first = model([evidence[pair] for pair in unseen], unseen)
    pairs = observed + [pair for pair in unseen if pair & set(table["bait"])]
    indirect = first.predict_proba([evidence.get(pair, [0, 0]) for pair in pairs])[:, 1]
    rows = np.column_stack([np.pad(-np.log(table["p_value"]), (0, len(pairs) - len(observed))), indirect])
    second = model(rows, pairs)
    shift = logit(table["accepted"].sum() / len(pairs)) - logit(len(known & set(pairs)) / len(pairs))
    expected = [*first.intercept_, *first.coef_[0], *second.intercept_, *second.coef_[0], shift]
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-4)
    np.testing.assert_allclose(
        logit(table["probability"]), second.decision_function(rows[: table.height]) + shift, atol=1e-3
    )


@pytest.mark.parametrize("values", [[0, 1, 2, 3], [0, 1, 1, 2]])
def test_a_perfect_split_has_no_fit(values):
    with pytest.raises(CannotFit, match="without error"):
        fit(np.array(values, float)[:, None], np.array([False, False, True, True]))


def test_a_gap_is_filled_from_the_best_other_species():
    human, noise = np.random.default_rng(0).normal(size=(2, 60))
    values = np.column_stack([human, 1 + 2 * human, noise])
    values[0, 1], values[1] = np.nan, np.nan
    filled = imputed(values)
    assert filled[0, 1] == pytest.approx(1 + 2 * human[0])
    assert np.isnan(filled[1]).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a1,A,Y,1", "a1,A,X,1", ':4: the run "a1" lists the prey "X" twice'),
        ("a1,A,Y,1", "a1,B,Y,1", ":4: .* another bait"),
        ("a1,A,Y,1", "a1,A,Y,-1", ":4: -1 is no spectral count"),
        ("a1,A,Y,1", "a1,A,Y,3e8", ":4: .* intensities"),
        ("a1,A,Y,1", "a1,A,Y,", ":4: .* is no count"),
        ("a1,A,Y,1", "a1,A,,1", ":4: .* is empty"),
        ("2,100,C", "2,0,C", ":9: .* no length"),
        ("100,C", "100,X", ":9: .* none of t, test"),
        (",T", ",C", "no run but the controls"),
        ("count", "n", 'no column "count"'),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(old, new, message, tmp_path):
    with pytest.raises(qcml.ReadError, match=message):
        run(saved(tmp_path / "counts.csv", SMALL.replace(old, new)))


@pytest.mark.parametrize(
    ("name", "line", "message"),
    [
        ("inter.dat", "new\tGFP\tBAIT1\t1", 'the run "new" is not in'),
        ("inter.dat", "GFP_1\tBAIT1\tBAIT1\t1", 'has the bait "BAIT1" here'),
        ("inter.dat", "GFP_1\tGFP\tnew\t1", 'the prey "new" is not in'),
        ("inter.dat", "GFP_1\tGFP\tBAIT1\tmany", "a line has a run"),
        ("bait.dat", "GFP_1\tGFP\tT", "another bait or mark"),
        ("prey.dat", "BAIT1\t1", "another length"),
        ("prey.dat", "new\t0", "above 0"),
    ],
)
def test_faulty_saint_files_are_refused_with_their_place(name, line, message, tmp_path):
    for path in SAINT:
        saved(tmp_path / path.name, path.read_text() + line * (path.name == name))
    number = len((tmp_path / name).read_text().splitlines())
    with pytest.raises(qcml.ReadError, match=f"{name}:{number}: .*{message}"):
        run(tmp_path)


def test_what_cannot_be_scored_is_named(tmp_path):
    path = saved(tmp_path / "counts.csv", "\n".join(line.rsplit(",", 2)[0] for line in SMALL.splitlines()))
    result = run(path)
    assert result.tables["interactions"].columns[5:] == ["comppass_z", "comppass_wd"]
    assert "no saint score, since no run is marked" in result.remarks[0]
    assert "saint_probability" in scored(path, control=["GFP"]).columns
    with pytest.raises(qcml.UsageError, match="lengths of the preys"):
        run(path, method="hgscore")
    with pytest.raises(qcml.UsageError, match="must list such pairs"):
        run(
            path,
            null_size=1,
            known=EVIDENCE["known"],
            features=saved(tmp_path / "f.csv", "a,b,go\nA,X,1\nA,Y,2\n"),
        )


def test_a_known_pair_is_not_taken_for_a_header(tmp_path):
    with pytest.raises(qcml.ReadError, match="needs a header"):
        run(SAINT, known=saved(tmp_path / "known.csv", "BAIT1,PARTNER1A\nBAIT1,PARTNER1B\n"))
