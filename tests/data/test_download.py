"""Downloads, against a server on the loopback interface that fails in the ways real ones do."""

import hashlib
import io
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from scipy.io import savemat

from eegrepro.data import InputError
from eegrepro.data.official import REMOTES, Unreachable, fetch
from eegrepro.data.official.download import cache_folder

MODULE = "eegrepro.data.official.download"
savemat(_buffer := io.BytesIO(), {"X_3D": np.ones((20, 32, 40))})
CONTENT = _buffer.getvalue()


class Handler(BaseHTTPRequestHandler):
    """The first part of the path says how to behave."""

    def do_GET(self):
        self.server.asked.append(self.path)
        mode = self.path.split("/")[1]
        if mode == "flaky":
            mode = "cut" if self.server.asked.count(self.path) == 1 else "good"
        if mode == "missing":
            self.send_error(404)
            return
        body = {"wrong": CONTENT[::-1], "html": b"\n<!DOCTYPE html><p>Please log in"}.get(mode, CONTENT)
        self.send_response(200)
        if mode != "cut-unsized":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if mode.startswith(("cut", "stall")) else body)
        if mode == "stall":
            self.rfile.read(1)  # until the client gives up

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """With `mirrors(...)`, which points every data set at it. Until then they have no mirror at all."""

    def mirrors(*modes):
        urls = tuple(mode if ":" in mode else f"{server.url}/{mode}/" for mode in modes)
        for name, remote in REMOTES.items():
            monkeypatch.setitem(REMOTES, name, replace(remote, mirrors=urls))

    checksums = dict.fromkeys(["A01T.mat", "A01E.mat"], hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setitem(REMOTES, "bci2a", replace(REMOTES["bci2a"], checksums=checksums.copy))
    mirrors()
    monkeypatch.delenv("EEGREPRO_OFFLINE")
    monkeypatch.delenv("EEGREPRO_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.asked, server.mirrors = f"http://127.0.0.1:{server.server_port}", [], mirrors
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def cached():
    return {path.name: path.read_bytes() for path in cache_folder().rglob("*") if path.is_file()}


def test_a_download_is_made_once_and_then_serves_offline(server, monkeypatch):
    server.mirrors("good")
    assert fetch("bci2a", subjects=["1"]) == cache_folder() / "bci2a"
    assert cached() == {"A01T.mat": CONTENT, "A01E.mat": CONTENT}
    monkeypatch.setenv("EEGREPRO_OFFLINE", "1")
    fetch("bci2a", subjects=["1"])
    with pytest.raises(Unreachable, match="A02T.mat cannot be downloaded: EEGREPRO_OFFLINE is set"):
        fetch("bci2a", subjects=["2"])
    assert len(server.asked) == 2


@pytest.mark.parametrize(
    ("mode", "dataset", "message", "may_fall_back"),
    [
        ("cut", "bci2a", "cut the connection", True),
        ("missing", "bci2a", "answers 404", True),
        ("html", "bci2a", "an HTML page in place of the file", True),
        ("stall", "bci2a", "stalled", True),
        ("wrong", "bci2a", "fails its SHA-256 checksum", False),
        ("cut-unsized", "bci2a", "fails its SHA-256 checksum", False),
        ("cut-unsized", "stanford", "is cut off", False),
    ],
)
def test_a_fault_is_named_and_leaves_no_file(server, monkeypatch, mode, dataset, message, may_fall_back):
    monkeypatch.setattr(f"{MODULE}.STALL_SECONDS", 1 if mode == "stall" else 30)
    server.mirrors(mode)
    with pytest.raises(InputError, match=f"{message}.* by hand") as caught:
        fetch(dataset, subjects=["1"])
    assert isinstance(caught.value, Unreachable) == may_fall_back
    assert cached() == {}


def test_a_broken_transfer_is_tried_again(server):
    server.mirrors("flaky")
    fetch("stanford", subjects=["3"])
    assert (cached(), server.asked) == ({"S3.mat": CONTENT}, ["/flaky/S3.mat"] * 2)


def test_the_mirror_that_works_is_asked_first_from_then_on(server):
    server.mirrors("wrong", "good")
    fetch("bci2a", subjects=["1"])
    assert server.asked == ["/wrong/A01T.mat", "/good/A01T.mat", "/good/A01E.mat"]


@pytest.mark.parametrize("listens", [False, True])
def test_a_refusing_or_silent_host_is_soon_given_up(server, monkeypatch, listens):
    monkeypatch.setattr(f"{MODULE}.ANSWER_SECONDS", 0.5 if listens else 30)
    with socket.socket() as host:
        host.bind(("127.0.0.1", 0))
        if listens:
            host.listen()
        server.mirrors(f"http://127.0.0.1:{host.getsockname()[1]}/")
        with pytest.raises(Unreachable, match="does not answer" + " within 0.5 s" * listens):
            fetch("bci2a")


def test_a_damaged_file_in_the_cache_is_replaced_or_refused(server, monkeypatch):
    server.mirrors("good")
    path = fetch("bci2a", subjects=["1"]) / "A01E.mat"
    path.write_bytes(CONTENT[:-1])
    fetch("bci2a", subjects=["1"])
    assert path.read_bytes() == CONTENT
    path.write_bytes(CONTENT[:-1])
    monkeypatch.setenv("EEGREPRO_OFFLINE", "1")
    with pytest.raises(InputError, match="A01E.mat: fails its checksum") as caught:
        fetch("bci2a", subjects=["1"])
    assert not isinstance(caught.value, Unreachable)


def test_fetch_uses_the_users_mirror_and_prints_the_folder(server, monkeypatch, command):
    server.mirrors("missing")
    monkeypatch.setenv("EEGREPRO_MIRROR", f"{server.url}/good")
    done = command("fetch", "stanford", "--subjects", "1,2")
    assert (done.returncode, done.stdout) == (0, f"{cache_folder() / 'stanford'}\n")
    assert server.asked == ["/good/stanford/S1.mat", "/good/stanford/S2.mat"]


def test_a_failed_checksum_stops_reproduce_and_does_not_fall_back(server, command, tmp_path):
    server.mirrors("wrong")
    done = command("reproduce", "paper1", "--subjects", "1", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "fails its SHA-256 checksum" in done.stderr
    assert not (tmp_path / "out" / "store").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["bci2"], "Did you mean 'bci2a'?"), (["bci2a", "--subjects", "10"], "subject '10'")],
)
def test_unknown_names_are_refused(command, arguments, message):
    done = command("fetch", *arguments)
    assert done.returncode == 2
    assert message in done.stderr
