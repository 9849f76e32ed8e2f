"""Fetching the vehicle data, from servers of our own on loopback."""

import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest
import rdata

from crm import datasets


@pytest.fixture
def origin(tmp_path, monkeypatch):
    """A made-up file under the real name, served on loopback, and an empty cache."""
    served = tmp_path / "served" / "dataCar.rda"
    served.parent.mkdir()
    rdata.write_rda(served, {"dataCar": pd.DataFrame({"claimcst0": [0.0, 12.5]})})
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served.parent)
    )
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr(datasets, "_SHA256", hashlib.sha256(served.read_bytes()).hexdigest())
    monkeypatch.setenv("CRM_DATA_URL", f"http://127.0.0.1:{server.server_port}/dataCar.rda")
    monkeypatch.setenv("CRM_DATA_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield served
    server.shutdown()
    server.server_close()


def test_a_download_is_cached(origin):
    assert list(datasets.car_claims().claimcst0) == [0, 12.5]
    origin.unlink()
    assert list(datasets.car_claims().claimcst0) == [0, 12.5]


def test_a_corrupt_download_is_not_kept(origin, tmp_path):
    origin.write_bytes(b"something else")
    with pytest.raises(ValueError, match="SHA-256"):
        datasets.car_claims()
    assert not list((tmp_path / "cache").iterdir())


def test_a_corrupt_file_on_disk_is_refused(origin, tmp_path):
    datasets.car_claims()
    (tmp_path / "cache" / "dataCar.rda").write_bytes(b"something else")
    with pytest.raises(ValueError, match="delete it"):
        datasets.car_claims()


@pytest.mark.parametrize("listening", [False, True], ids=["refusing", "silent"])
def test_a_dead_server_names_the_remedy(origin, monkeypatch, listening):
    monkeypatch.setattr(datasets, "_TIMEOUT_SECONDS", 0.2)
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        if listening:
            dead.listen()
        monkeypatch.setenv("CRM_DATA_URL", f"http://127.0.0.1:{dead.getsockname()[1]}")
        with pytest.raises(ConnectionError, match="CRM_DATA_DIR"):
            datasets.car_claims()


@pytest.mark.needs_data
def test_the_vehicle_data():
    cars = datasets.car_claims()
    assert (len(cars), (cars.numclaims > 0).sum(), (cars.claimcst0 > 0).sum()) == (
        67_856,
        4_624,
        4_624,
    )
