import gzip
import os
import random
import re
import runpy
from pathlib import Path

import polars as pl
import pytest

import qcml
from qcml_metapeptides import _database, _fastq, metapeptides
from qcml_sdk import generate
from qcml_sdk.testing import check_generator

PLUGIN = Path(__file__).resolve().parents[1]
PLAIN = runpy.run_path(str(PLUGIN / "benchmarks" / "plain_translation.py"))
CODON = {residue: codon for codon, residue in PLAIN["CODE"].items()}
PROTEIN = "LLKLLSLLSLKPLLRLLK"
TRIMMED = "LLSLLSLKPLLR"


def corpus(name):
    path = PLUGIN.parents[2] / "shared/methods/corpus/metapeptides" / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is not there")
    return path


def coding(protein):
    # With these codons, the other five frames give nothing.
    return "".join({"L": "CTA", "S": "AGT"}.get(residue) or CODON[residue] for residue in protein)


def reverse(bases):
    return bases.translate(PLAIN["COMPLEMENT"])[::-1]


def record(name, bases, qualities=None):
    return f"@{name}\n{bases}\n+\n{qualities or 'I' * len(bases)}\n"


def saved(path, text):
    path.write_bytes(text.encode())
    return path


def build(*paths, jobs=1, tables=None, **options):
    return generate(
        metapeptides, paths, options={"min_reads": 1} | options, jobs=jobs, tables=tables, debug=True
    )


def table(*paths, **options):
    return build(*paths, **options).tables["metapeptides"]


def sixgill(name):
    return pl.read_csv(corpus(f"{name}.tsv.gz"), separator="\t").sort("sequence")


def test_it_keeps_the_contract():
    document = check_generator(metapeptides, [PLUGIN / "examples"])
    lines = [len(path.read_text().splitlines()) for path in sorted((PLUGIN / "examples").glob("*.fastq"))]
    assert [4 * run["METAPEP:0000001"].value for run in document.runs] == lines


@pytest.mark.parametrize(
    ("name", "reads", "rows"), [("six_frame_min1", 1, 17_776), ("six_frame_default", 2, 23)]
)
def test_six_frames_give_sixgills_rows(name, reads, rows, tmp_path):
    result = build(corpus("small.fq.gz"), min_reads=reads, tables=tmp_path, jobs=2)
    written = pl.read_csv(tmp_path / "metapeptides.tsv", separator="\t")
    assert written.height == rows
    assert written.drop("read_count").equals(sixgill(name))
    assert (tmp_path / "metapeptides.fasta").read_text().split()[1::2] == written["sequence"].to_list()
    fates = dict(zip(*result.document.sets[0]["METAPEP:0000005"].value.values(), strict=True))
    assert {fate: count for fate, count in fates.items() if count} == {
        "kept": 17_805,
        "stop codon": 108_774,
        "too few tryptic sites": 8_533,
        "too short": 7_833,
        "low quality": 4_416,
        "no long peptide": 2_639,
    }


def test_genes_give_sixgills_rows():
    found = table(corpus("small.fq.gz"), genes=[corpus("metagene_output.txt.gz")])
    assert found.height == 311
    assert found.drop("read_count").equals(sixgill("metagene_min1"))


def test_merging_leaves_out_what_sixgill_counted_twice():
    merged = table(corpus("six_frame_min1.tsv.gz"), corpus("metagene_min1.tsv.gz"), min_reads=2)
    reads = pl.col("read_ids").str.split(",").list.unique(maintain_order=True)
    theirs = sixgill("merged_min2").filter(reads.list.len() > 1).with_columns(reads.list.join(","))
    assert merged.height == 278 - 255
    assert merged.drop("read_count").equals(theirs)


@pytest.mark.parametrize("seed", range(3))
def test_random_reads_agree_with_the_plain_translation(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(_fastq, "BLOCK", 5000)
    monkeypatch.setattr(_database, "HELD_ROWS", 60)
    rng = random.Random(seed)
    limits = {"min_quality": 10 * seed, "min_length": 1 + 4 * seed, "min_peptide": 1 + 3 * seed}
    pool = ["".join(rng.choices("ACGTN", [99, 60, 90, 30, 1], k=rng.randrange(90))) for _ in range(200)]
    text, expected = "", {}
    for number in range(400):
        bases = rng.choice(pool)
        qualities = "".join(rng.choices("#+@I", [1, 1, 30, 200], k=len(bases)))
        text += record(f"r{number}", bases, qualities)
        for sequence, quality, length in PLAIN["metapeptides"](bases, qualities, **limits):
            best, first_length, names = expected.get(sequence, (0, length, {}))
            expected[sequence] = max(best, quality), first_length, names | {f"r{number}": None}
    found = table(saved(tmp_path / "a.fq", text), jobs=1 + seed, **limits)
    assert len(expected) > 30
    assert found.select("sequence", "min_qualscore", "partial_orf_length", "read_ids").rows() == [
        (sequence, quality, length, ",".join(names))
        for sequence, (quality, length, names) in sorted(expected.items())
    ]


def test_quality_counts_only_over_the_kept_codons(tmp_path):
    outside, inside = "#" * 9 + "I" * 35 + "?" + "#" * 9, "I" * 44 + ">" + "I" * 9
    path = saved(
        tmp_path / "a.fq", record("a", coding(PROTEIN), outside) + record("b", coding(PROTEIN), inside)
    )
    assert table(path).rows() == [(TRIMMED, 12, 30, 54, -1.0, "a", 1)]
    assert table(path, min_orf_length=55).is_empty()
    assert "read_ids" not in table(path, read_ids=False).columns


@pytest.mark.parametrize("is_minus", [False, True])
@pytest.mark.parametrize(
    ("before", "stop", "after", "expected"),
    [
        ("", "", "", TRIMMED),
        ("GN", "", "", "LLK" + TRIMMED),
        ("", "", "G", TRIMMED + "LLK"),
        ("", "*", "", TRIMMED + "LLK"),
        ("G", "*", "G", PROTEIN),
    ],
)
def test_a_genes_own_ends_are_kept(before, stop, after, expected, is_minus, tmp_path):
    bases = before + "C" + coding(PROTEIN + stop) + after
    left, right = (after, before) if is_minus else (before, after)
    line = f"gene_1\t{len(left) + 1}\t{len(bases) - len(right)}\t{'+-'[is_minus]}\t1\t00\t2.5\tb\t-\t-\t-"
    reads = saved(
        tmp_path / "a.fq", record("other", "ACGT") + record("a x", reverse(bases) if is_minus else bases)
    )
    genes = saved(tmp_path / "genes.txt", f"# a x\n# self: -\n{line}\n")
    result = build(reads, genes=[genes])
    assert result.tables["metapeptides"].rows() == [(expected, len(expected), 40, 54, 2.5, "a", 1)]
    assert "1 reads are not in the output" in result.remarks[0]
    assert table(reads, genes=[genes], min_gene_score=3).is_empty()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# b\n", r":1: the read \"b\" is not in the FASTQ"),
        ("# a\ngene_1\t1\t55\t+\t0\t00\t1\n", ":1: .* has 54 bases"),
        ("# a\n# gc = 0.9, rbs = -1\n", ":1: .* GC share of 0.900"),
        ("# a\ngene_1\t1\t54\t?\t0\t00\t1\n", ":2: a gene has"),
        ("# a\ngene_1\t0\t54\t+\t0\t00\t1\n", ":2: a gene has"),
        ("gene_1\t1\t54\t+\t0\t00\t1\n", ":1: MetaGeneAnnotator's output starts"),
        ("\n", "lists no reads"),
    ],
)
def test_faulty_genes_are_refused_with_their_place(text, message, tmp_path):
    reads = saved(tmp_path / "a.fq", record("a", coding(PROTEIN)))
    with pytest.raises(qcml.ReadError, match=message):
        build(reads, genes=[saved(tmp_path / "genes.txt", text)])


def test_merging_counts_every_read_and_each_once(tmp_path):
    for folder, names in (("one", "ab"), ("two", "bcd")):
        reads = saved(tmp_path / f"{folder}.fq", "".join(record(name, coding(PROTEIN)) for name in names))
        build(reads, tables=tmp_path / folder)
    tables = [tmp_path / folder / "metapeptides.tsv" for folder in ("one", "two")]
    assert table(*tables).select("read_ids", "read_count").rows() == [("a,b,c,d", 4)]
    assert table(tables[0], tmp_path / "two.fq").equals(table(*tables))
    passing = {"min_reads": 4, "min_length": 12, "min_peptide": 12, "min_quality": 40, "min_orf_length": 54}
    assert table(*tables, **passing).height == 1
    for option, value in passing.items():
        assert table(*tables, **{option: value + 1}).is_empty()


def test_mates_are_two_reads(tmp_path):
    mates = [saved(tmp_path / f"{n}.fq", record(f"a {n}:N:0:ACGT", coding(PROTEIN))) for n in (1, 2)]
    assert table(*mates)["read_ids"].to_list() == ["a/1,a/2"]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.rstrip().encode("utf-8-sig"),
        lambda text: (text + "\n").replace("\n", " \n").encode(),
        lambda text: gzip.compress(text.replace("CTA", "cua").encode()),
        lambda text: (
            text.replace("\n@", "\n\n@")
            .replace("CTAAGT", "CTA\nAGT")
            .replace("I" * 20, "I" * 20 + "\n")
            .encode()
        ),
    ],
)
def test_other_ways_to_save_reads_give_the_same(change, tmp_path, monkeypatch):
    monkeypatch.setattr(_fastq, "BLOCK", 70)
    (tmp_path / "reads.txt").write_bytes(change(record("a", coding(PROTEIN)) + record("b", coding(PROTEIN))))
    assert table(tmp_path / "reads.txt").rows() == [(TRIMMED, 12, 40, 54, -1.0, "a,b", 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("b\nACGT\n+\nIIII\n", ":5: a FASTQ record starts"),
        ("@\nACGT\n+\nIIII\n", ":5: a FASTQ record starts"),
        ("@b\nACGT\n+\nIIIII\n", ":8: the read has 4 bases"),
        ("@b\nACGT\n+c\nIIII\n", ':7: expected "\\+"'),
        ("@b\nACGT\n+\nII", ":5: the file ends within"),
        ("@b\nAC1T\n+\nIIII\n", ":5: '1' at position 3"),
        ("@b\nACGT\n+\nI II\n", ":5: ' ' at position 2"),
    ],
)
def test_faulty_reads_are_refused_with_their_place(text, message, tmp_path):
    result = generate(
        metapeptides, saved(tmp_path / "a.fq", record("a", "ACGT") + text), tables=tmp_path / "out"
    )
    assert re.search(message, result.failures[0].cause)
    assert not (tmp_path / "out").exists()


def test_old_qualities_are_not_guessed(tmp_path):
    path = saved(tmp_path / "a.fq", record("a", coding(PROTEIN), "h" * 54))
    with pytest.raises(qcml.ReadError, match="--quality-offset"):
        build(path)
    assert table(path, quality_offset=64)["min_qualscore"].to_list() == [40]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\tb\n1\t2\n", "neither FASTQ nor"),
        ("sequence\tmin_qualscore\tpartial_orf_length\nAAK\t30\t9\n", "does not list its reads"),
        ("sequence\tmin_qualscore\tpartial_orf_length\tread_ids\nA*K\t30\t9\ta\n", ":2: .* no sequence"),
        ("sequence\tmin_qualscore\tpartial_orf_length\tread_ids\nAAK\t\t9\ta\n", ":2: .* no whole number"),
    ],
)
def test_faulty_tables_are_refused(text, message, tmp_path):
    with pytest.raises(qcml.ReadError, match=message):
        build(saved(tmp_path / "a.tsv", text))
