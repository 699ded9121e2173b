import io
import os
import re
from pathlib import Path

import jax
import numpy as np
import polars as pl
import pytest
from sklearn.metrics import roc_auc_score

import qcml
from qcml.spectra import PackedPeaks
from qcml_embed import _features, _network, embed
from qcml_embed._communities import ALONE, by_one_percent_rule, hubs, neighbour_graph
from qcml_embed._ladders import ladders
from qcml_embed._model import read_model
from qcml_embed._pairs import roc_area
from qcml_embed._propagation import community_table
from qcml_sdk import generate
from qcml_sdk.testing import check_generator

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "simulated.mgf"
PEPTIDES = re.findall("SEQ=(.*)", EXAMPLE.read_text())[:30]
QUICK = {"epochs": 2, "references": 20}


def corpus(name):
    path = EXAMPLE.parents[4] / "shared/methods/corpus" / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is not there")
    return path


def run(*paths, tables=None, **options):
    return generate(embed, paths, options=options, tables=tables, debug=True)


def value(result, number):
    return result.document.sets[0][f"EMBED:{number:07}"].value


def model_bytes(result):
    stream = io.BytesIO()
    result.files["embedder.npz"].write_to(stream)
    return stream.getvalue()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("embed")


@pytest.fixture(scope="module")
def trained(folder):
    return run(EXAMPLE, tables=folder, **QUICK)


@pytest.fixture
def model(trained, folder):
    return folder / "embedder.npz"


@pytest.fixture
def unlabelled(tmp_path):
    path = tmp_path / "plain.mgf"
    path.write_text(re.sub("SEQ=.*\n", "", EXAMPLE.read_text()))
    return path


def test_it_keeps_the_contract(model):
    assert check_generator(embed, [EXAMPLE], {"model": model}).sets[0]["EMBED:0000001"].value == 90


def test_features_are_those_of_gleams():
    expected = pl.read_csv(corpus("embed/gleams_features.tsv.gz"), separator="\t", infer_schema=False)
    with qcml.spectra.open(corpus("runs/hek293_rep3.mzML.gz")) as file:
        by_name = {f"hek293_rep3:{each.scan}": each for each in file}
    assert expected.height == 41
    for name, _, _, bits, bins, values in expected.rows():
        spectrum = by_name[name]
        mz, charge = spectrum.precursor.mz, spectrum.precursor.charge
        assert _features.precursor_bits(np.array([mz]), np.array([charge]))[0].tolist() == list(
            map(int, bits)
        )
        found = _features.fragment_bins(
            PackedPeaks.of([_features.prepared(spectrum.mz, spectrum.intensity, mz, charge)])
        )
        assert found.shape == (1, 2449)
        assert found.indices.tolist() == list(map(int, bins.split(",")))
        np.testing.assert_allclose(found.data, list(map(float, values.split(","))), rtol=0, atol=1e-4)


def test_features_of_a_worked_spectrum():
    # Halfway up the range is 1 and 26 zeros, whose Gray code starts with 11. The mass is above its range.
    bits = _features.precursor_bits(np.array([1275.25]), np.array([9]))[0]
    assert np.flatnonzero(bits).tolist() == [0, 1, 27, 60]
    peaks = PackedPeaks.of([(np.array([51.01, 51.21, 52.01]), np.array([1.0, 2.0, 4.0]))])
    assert _features.fragment_bins(peaks).toarray()[0, :2] == pytest.approx([0.6, 0.8])
    shifted = PackedPeaks.of([(np.array([mz]), np.ones(1)) for mz in (500.01, 500.21, 600.01)])
    # Two Gaussians that lie two deviations apart overlap by exp(-1).
    assert _features.similarities(shifted.take([0]), shifted, 0.1)[0] == pytest.approx(
        [1, np.exp(-1), 0], abs=1e-3
    )


def test_the_loss_is_hadsells_and_its_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    inputs = _features.Inputs(*(rng.normal(0, 0.05, (4, size)) for size in (61, 2449, 9)))
    weights = {name: each.astype(float) for name, each in _network.first_weights(9, rng).items()}
    with jax.enable_x64():
        compiled = jax.jit(jax.value_and_grad(_network.contrastive_loss))

        def loss(changed):
            return compiled(weights | changed, inputs, np.array([True, False]))

        found, gradients = loss({})
        for name, layer in weights.items():
            step = rng.normal(0, 1e-8, layer.shape)
            difference = float(loss({name: layer + step})[0]) - float(loss({name: layer - step})[0])
            assert difference == pytest.approx(
                2 * (np.asarray(gradients[name]) * step).sum(), rel=1e-3, abs=0
            )

    def selu(x):
        return 1.0507009873554805 * np.where(x > 0, x, 1.6732632423543772 * np.expm1(x))

    def dense(name, x):
        return selu(x @ weights[name][:-1] + weights[name][-1])

    def convolved(name, x):
        responses = dense(name, np.lib.stride_tricks.sliding_window_view(x, 3, axis=1))[:, :-1]
        return responses.reshape(4, -1, 2, 30).max(axis=2).reshape(4, -1)

    precursor = dense("precursor_2", dense("precursor_1", inputs.precursor))
    points = dense(
        "joined",
        np.hstack([precursor, convolved("fragments", inputs[1]), convolved("similarities", inputs[2])]),
    )
    same, other = np.linalg.norm(points[:2] - points[2:], axis=1)
    assert other < 1
    assert float(found) == pytest.approx((same**2 + (1 - other) ** 2) / 4)


def test_one_seed_gives_one_model(trained):
    assert model_bytes(run(EXAMPLE, **QUICK)) == model_bytes(trained)


def test_training_learns_and_leaves_peptides_out(trained, model):
    _, _, losses = value(trained, 10).values()
    assert losses[1] < losses[0]
    seen = read_model(model).has_seen(PEPTIDES)
    # Each peptide has two labelled spectra, and one other peptide of its mass.
    assert (seen.sum(), value(trained, 7), value(trained, 8)) == (24, 6, 12)


def test_peptides_reach_the_unlabelled_copies(trained):
    table = trained.tables["communities"]
    given = table[60:].with_columns(truth=pl.Series(PEPTIDES)).drop_nulls("propagated_peptidoform")
    assert given.height == value(trained, 4) >= 20
    assert given["propagated_peptidoform"].equals(given["truth"])
    assert set(given["identification"]) == {"propagated, no FDR"}
    assert not given["peptidoform"].count()


def test_a_saved_model_needs_nothing_else(trained, model, unlabelled):
    again = run(unlabelled, model=model)
    assert len(read_model(model).references) == 20
    assert again.tables["embeddings"].drop("run").equals(trained.tables["embeddings"].drop("run"))
    assert value(again, 5) == value(trained, 5)
    assert not again.files


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"qcml_embed_format": np.int64(2)}, "format version 2"),
        ({"seen": np.array([{}], object)}, "no model .*allow_pickle"),
        ({"fragments": np.zeros((2, 2))}, '"fragments" has the shape'),
        ({"radius": np.float64("nan")}, '"radius" is missing, or'),
        ({"reference_offsets": np.arange(21)}, "reference spectra"),
    ],
)
def test_a_faulty_model_is_refused(change, message, model, tmp_path):
    with np.load(model) as arrays:
        np.savez(tmp_path / "bad.npz", **{**arrays, **change})
    with pytest.raises(qcml.ReadError, match=message):
        read_model(tmp_path / "bad.npz")


def test_the_plain_measures_on_hek293_are_as_known(model):
    runs = [corpus(f"runs/hek293_rep{n}.mzML.gz") for n in (3, 4)]
    result = run(*runs, model=model, labels=corpus("runs/comet_psms.tsv.gz"), radius=0.01)
    assert (value(result, 7), value(result, 8)) == (80, 20)
    _, (_, cosine, mass) = value(result, 9).values()
    assert (cosine, mass) == pytest.approx((0.94, 0.85), abs=0.005)


def test_search_results_label_their_spectra(model, simulated_run):
    result = run(simulated_run.mzml, simulated_run.mztab, model=model, radius=0.01)
    found = result.tables["communities"].drop_nulls("peptidoform")
    psms = qcml.psms.psm_table(qcml.mztab.read(simulated_run.mztab)).filter(~pl.col("is_decoy"))
    expected = set(zip(psms["spectrum"], qcml.psms.peptidoforms(psms), strict=True))
    assert found.height > 20
    assert set(found.select("spectrum", "peptidoform").rows()) <= expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run,peptide\nplain,AAK\n", "needs the columns"),
        ("run,scan,peptide\nplain,1,A?!K\n", ":2: .* is no peptide"),
        ("run,scan,peptide\nplain,999,AAK\n", "1 of 1 identifications fit no MS2"),
    ],
)
def test_faulty_labels_are_refused(text, message, unlabelled, tmp_path):
    (tmp_path / "labels.csv").write_text(text)
    with pytest.raises(qcml.ReadError, match=message):
        run(unlabelled, labels=tmp_path / "labels.csv")


def test_training_needs_labels(unlabelled):
    with pytest.raises(qcml.UsageError, match="at least 20 sequences"):
        run(unlabelled)


def test_a_ladder_needs_the_precursors_mass():
    made = ladders("PEPTIDEK", 927.455, 2, np.random.default_rng(0))
    assert made.mz == pytest.approx(464.7347, abs=1e-3)
    assert all(np.abs(made.target[0] - mz).min() < 1e-3 for mz in (147.1128, 227.1026))
    assert ladders("PEPTIDEK", 943.45, 2, np.random.default_rng(0)) is None


def on_a_line(places, radius, limit):
    return hubs(neighbour_graph(np.array(places, float)[:, None], radius, limit), radius).tolist()


def test_communities_of_a_worked_graph():
    # 1 has three neighbours and takes them. 2.6 then has no free one. Of 10, 10.5 and 10.9, all with two
    # neighbours, 10.5 has the least mean distance. 20 has none.
    places = [0.1, 1, 0.9, 1.95, 2.6, 10, 10.5, 10.9, 20]
    assert on_a_line(places, 1, 1000) == [1, 1, 1, 1, ALONE, 6, 6, 6, ALONE]


def test_hubs_that_a_short_list_hid_from_each_other_are_merged():
    # With one neighbour each, 0 takes -0.3, and 0.8 takes 0.9. Then 0 joins 0.8, from which -0.3 is too far.
    assert on_a_line([0, -0.3, 0.8, 0.9], 1, 1) == [2, ALONE, 2, 2]


@pytest.mark.parametrize(("pure", "is_joined"), [(99, True), (98, False)])
def test_the_radius_leaves_one_percent_mixed(pure, is_joined):
    """Pairs lie far apart. The widest is of two sequences, and may be one community of a hundred."""
    starts = 10.0 * np.arange(pure + 1)
    points = np.concatenate([starts, starts + np.append(np.full(pure, 0.1), 0.5)])[:, None]
    sequences = np.concatenate([np.arange(1, pure + 2), np.arange(1, pure + 1), [500]])
    radius, hub = by_one_percent_rule(points, sequences, 1000)
    assert (radius >= 0.5) == (hub[-1] != ALONE) == is_joined
    assert (hub[:pure] != ALONE).all()


def test_nothing_passes_from_mixed_communities_or_to_other_precursors():
    sequences = ["AK", None, None, None, "CK", "DK", None, None]
    spectra = pl.DataFrame(
        {"mass": [1, 1.1, 1.3, 1, 1, 1, 1, 1], "charge": [2, 2, 2, 3, 2, 2, 2, 2], "sequence": sequences},
        strict=False,
    ).with_columns(run=0, spectrum=0, precursor_mz=0, peptidoform="sequence")
    table = community_table(spectra, np.zeros((8, 1)), np.array([0, 0, 0, 0, 4, 4, 4, ALONE]))
    assert table["propagated_peptidoform"].to_list() == [None, "AK", *[None] * 6]
    assert table["community"].to_list() == [1, 1, 1, 1, 2, 2, 2, None]


def test_roc_areas():
    rng = np.random.default_rng(0)
    distances, is_same = rng.integers(9, size=60).astype(float), rng.random(60) < 0.5
    assert roc_area(distances, is_same) == pytest.approx(roc_auc_score(is_same, -distances))
    # The one true pair comes after a tenth of the others.
    expected = 1 - (1 - np.exp(-1.4)) / (1 - np.exp(-14))
    assert roc_area(np.arange(11.0), np.arange(11) == 1, 14) == pytest.approx(expected)
