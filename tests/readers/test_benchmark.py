"""The download is tried against a server of the test's own, on loopback."""

import functools
import http.server
import lzma
import socket
import threading

import pytest

import arpsolve
from arpsolve.readers import benchmark as catalogue


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves the folder `served`, and counts requests."""
    (tmp_path / "served").mkdir()
    requests = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    handler = functools.partial(Handler, directory=tmp_path / "served")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(catalogue, "URL", f"http://127.0.0.1:{running.server_port}/file")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("ARPSOLVE_CATALOG")
        yield requests
        running.shutdown()


def test_is_downloaded_once(server, catalog, tmp_path):
    (tmp_path / "served/file").write_bytes(catalog.read_bytes())
    assert arpsolve.load("arp_3_1").mission == arpsolve.load("arp_3_1").mission
    assert server == ["/file"]


def test_is_saved_with_the_mode_of_the_umask(server, catalog, tmp_path):
    (tmp_path / "served/file").write_bytes(catalog.read_bytes())
    arpsolve.load("arp_3_1")
    (saved,) = (tmp_path / "cache").iterdir()
    assert saved.stat().st_mode == (tmp_path / "served/file").stat().st_mode


def test_a_wrong_download_is_not_kept(server, tmp_path):
    (tmp_path / "served/file").write_text("<html>Sign in</html>")
    with pytest.raises(arpsolve.InputError, match="checksum is wrong"):
        arpsolve.load("arp_3_1")
    assert not (tmp_path / "cache" / catalogue.FILE_NAME).exists()


def test_offline_the_error_says_what_to_fetch_and_where_to_put_it(server, monkeypatch, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(catalogue, "URL", f"http://127.0.0.1:{deaf.getsockname()[1]}/file")
        with pytest.raises(arpsolve.InputError) as error:
            arpsolve.load("arp_3_1")
    assert catalogue.URL in str(error.value)
    assert str(tmp_path / "cache" / catalogue.FILE_NAME) in str(error.value)


def test_a_synthetic_instance_needs_no_catalogue(server):
    assert arpsolve.load("belt_5_1").mission.targets[4].name == "synthetic 4"
    assert server == []


def test_the_flag_wins_over_the_variable_and_may_be_unpacked(catalog, tmp_path, monkeypatch):
    expected = arpsolve.load("arp_3_1").mission
    monkeypatch.setenv("ARPSOLVE_CATALOG", "nowhere")
    (tmp_path / "plain.txt").write_bytes(lzma.decompress(catalog.read_bytes()))
    assert arpsolve.load("arp_3_1", catalog="plain.txt").mission == expected


def test_a_time_limit_ends_a_download_that_has_stalled(server, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setattr(catalogue, "URL", f"http://127.0.0.1:{silent.getsockname()[1]}/file")
        with pytest.raises(arpsolve.ArpsolveError, match=r"time limit passed .* downloaded"):
            arpsolve.load("arp_3_1", time_limit=1e-9)
