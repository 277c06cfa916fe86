import dataclasses
import functools
import http.server
import lzma
import tarfile
import threading
import zipfile

import numpy as np
import pytest

import osc_verify as ov

pytest.importorskip("torch")
from osc_training import datasets, sources

ROWS = 3


@pytest.fixture
def cifar(tmp_path, monkeypatch):
    monkeypatch.setattr(datasets, "CIFAR_ROWS_PER_FILE", ROWS)
    (folder := tmp_path / "cifar-10-batches-bin").mkdir()
    for number, name in enumerate(datasets.CIFAR10.file_names):
        (folder / name).write_bytes((bytes([number]) + bytes(range(256)) * 12) * ROWS)
    return folder


@pytest.fixture
def gas(tmp_path, monkeypatch):
    monkeypatch.setattr(datasets, "GAS_ROWS_PER_FILE", (ROWS,) * 10)
    (folder := tmp_path / "Dataset").mkdir()
    for batch in range(1, 11):
        line = f"{1 + batch % 6} " + " ".join(f"{index}:{index * batch / 2}" for index in range(1, 129))
        (folder / f"batch{batch}.dat").write_text(f"{line} \r\n" * ROWS)
    return folder


def packed(folder, name):
    if name.endswith(".zip"):
        with zipfile.ZipFile(folder.parent / name, "w") as archive:
            for path in folder.iterdir():
                archive.write(path, f"{folder.name}/{path.name}")
    else:
        with tarfile.open(folder.parent / name, "w:gz") as archive:
            archive.add(folder, folder.name)
    return folder.parent / name


def compress(folder):
    for path in list(folder.iterdir()):
        path.with_name(f"{path.name}.xz").write_bytes(lzma.compress(path.read_bytes()))
        path.unlink()


def test_cifar_as_a_folder_an_archive_or_xz(cifar):
    data = datasets.read_cifar10(cifar)
    assert data.train_inputs.shape == (15, 3, 32, 32) and data.test_labels.tolist() == [5] * 3
    assert data.train_inputs[0, 0, 1, 2] == 34
    assert datasets.read_cifar10(packed(cifar, "cifar.tar.gz")).digest() == data.digest()
    compress(cifar)
    assert datasets.read_cifar10(cifar).digest() == data.digest()


def test_gas_in_both_editions_zipped_or_not(gas):
    data = datasets.read_gas(gas)
    assert data.train_inputs.shape == (21, 128) and data.test_labels.tolist() == [2] * 3 + [3] * 3 + [4] * 3
    for path in gas.iterdir():
        path.write_text(path.read_text().replace(" 1:", ";10.000000 1:"))
    assert datasets.read_gas(gas).digest() == datasets.read_gas(packed(gas, "gas.zip")).digest() == data.digest()


@pytest.mark.parametrize("damage", ["missing", "cut", "corrupt", "cut xz"])
@pytest.mark.parametrize(("name", "file"), [("cifar10", "data_batch_2.bin"), ("gas", "batch2.dat")])
def test_a_damaged_file_is_named_with_its_source(name, file, damage, cifar, gas, refused):
    path = (cifar if name == "cifar10" else gas) / file
    content = path.read_bytes()
    path.unlink()
    if damage == "cut xz":
        path.with_name(f"{file}.xz").write_bytes(lzma.compress(content)[:-30])
    elif damage != "missing":
        path.write_bytes(content[:-200] if damage == "cut" else b"\xff" + content[1:])
    line = refused(f"train {name} --data", path.parent)
    assert file in line and "from https://" in line


def test_a_download_is_checked_and_cached(gas, tmp_path, monkeypatch):
    archive, requests = packed(gas, "gas.zip"), []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *details):
            requests.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=archive.parent)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setattr("osc_training.sources.cache_folder", lambda: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        source = dataclasses.replace(datasets.GAS, url=f"http://127.0.0.1:{server.server_port}/gas.zip")
        for changed, words in [
            ({"checksum": "md5:" + "0" * 32}, "wrong checksum"),
            ({"url": source.url + "x"}, "download failed"),
        ]:
            with pytest.raises(ov.InputError, match=words):
                sources.download(dataclasses.replace(source, **changed))
        monkeypatch.setattr(datasets, "GAS", source)
        good = archive.read_bytes()
        (gas / "batch1.dat").write_text((rows := (gas / "batch1.dat").read_text())[:-200])
        for bad in (b"<html>Service unavailable</html>", packed(gas, "cut.zip").read_bytes()):
            archive.write_bytes(bad)
            with pytest.raises(ov.InputError, match="fetched again next time"):
                datasets.read_gas(None)
        (gas / "batch1.dat").write_text(rows)
        archive.write_bytes(good)
        requests.clear()
        assert datasets.read_gas(None).digest() == datasets.read_gas(None).digest() == datasets.read_gas(gas).digest()
        server.shutdown()
    assert requests == ["/gas.zip"]


def test_the_real_files(real_data):
    data = datasets.read_gas(real_data / "gas")
    assert (len(data.train_labels), len(data.test_labels)) == (9546, 4364) and np.unique(
        data.test_labels
    ).tolist() == list(range(6))
