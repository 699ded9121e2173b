import gzip

import pytest

from qcml.usi import DataFolder, ResolveError, get
from support import link, peer, shared


def write(folder, name, mz=100.0):
    """Scan 1 is the second spectrum, and has the peak at `mz`."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    block = "BEGIN IONS\nPEPMASS=500.25\nCHARGE=2+\nSCANS={}\n{} 7\nEND IONS\n"
    data = (block.format(9, 50) + block.format(1, mz)).encode()
    path.write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return path


def spectrum(folder, run, index="scan:1"):
    return get(f"mzspec:USI000000:{run}:{index}", data=folder)


def test_runs_of_one_name(tmp_path):
    write(tmp_path, "x/pos/run.mgf", 101)
    write(tmp_path, "x/neg/run.mgf", 102)
    assert spectrum(tmp_path, "[pos]run").mzs == (101,)
    assert spectrum(tmp_path, "[x/neg]run").mzs == spectrum(tmp_path, "x/neg/run.mgf").mzs == (102,)
    with pytest.raises(ResolveError, match=r"ambiguous.*x/neg/run.mgf, x/pos/run.mgf"):
        spectrum(tmp_path, "run")
    with pytest.raises(ResolveError, match="other subfolders have"):
        spectrum(tmp_path, "[blank]run")


@pytest.mark.parametrize(
    ("run", "note"),
    [
        ("D0 - SM+ 1.5", None),
        ("D0 - SM+ 1.5.mgf", None),
        ("D0 - SM+ 1.5.raw", "in place of"),
        ("d0 - sm+ 1.5", "ignoring case"),
        ("[peak]D0 - SM+ 1.5", "ignored"),
    ],
)
def test_names(tmp_path, run, note):
    write(tmp_path, "D0 - SM+ 1.5.mgf.gz")
    write(tmp_path, "D0 - SM+ 1.mgf", 1)
    found = spectrum(tmp_path, run)
    assert (found.mzs, found.intensities, found.precursor_mz, found.charge) == ((100,), (7,), 500.25, 2)
    assert [note in each for each in found.notes] == ([True] if note else [])


def test_an_index_is_never_a_scan_number(tmp_path):
    write(tmp_path, "run.mgf")
    with DataFolder(tmp_path) as folder:
        assert spectrum(folder, "run", "index:0").mzs == spectrum(folder, "run", "scan:9").mzs == (50,)
        for run, index in [
            ("run", "index:9"),
            ("run", "scan:0"),
            ("run.mzML", "index:0"),
            ("run", "trace:0"),
        ]:
            with pytest.raises(ResolveError):
                spectrum(folder, run, index)


def test_nothing_leads_out_of_the_folder(tmp_path):
    outside, data = write(tmp_path, "outside/run.mgf"), tmp_path / "data"
    write(data, "own.mgf")
    for run in ("../outside/run", "[../outside]run", r"..\outside\run", outside, f"[{outside.parent}]run"):
        with pytest.raises(ResolveError, match="leads out"):
            spectrum(data, run)
    link(data / "link.mgf", outside)
    (data / "folder").symlink_to(outside.parent, target_is_directory=True)
    (data / "alias.mgf").symlink_to(data / "own.mgf")
    assert spectrum(data, "alias").mzs == (100,)
    for run in ("link", "[folder]run"):
        with pytest.raises(ResolveError):
            spectrum(data, run)


def test_real_files_beside_pyteomics():
    path = shared("corpus/spectra/small.mzML.gz")
    with gzip.open(path) as stream:
        expected = list(peer("pyteomics.mzml").MzML(stream, use_index=False, cv=None))[2]
    with DataFolder(path.parent) as folder:
        for index in ("scan:3", "index:2", "nativeId:0,1,3"):
            assert list(spectrum(folder, "small.mzML", index).mzs) == expected["m/z array"].tolist()
