"""Downloads, against a server on the loopback interface that fails in the ways real ones do."""

import gzip
import hashlib
import io
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from eegrepro.data import InputError
from eegrepro.data.official import REMOTES, Unreachable, fetch, mirror
from eegrepro.data.official.download import cache_folder


def mat_file(value, trials=40):
    savemat(buffer := io.BytesIO(), {"X_3D": np.full((20, 32, trials), value)})
    return buffer.getvalue()


CONTENT, CHANGED = mat_file(1.0), mat_file(2.0)  # of one size, so that a mixture of them can be read
DATE = "Wed, 21 Oct 2015 07:28:00 GMT"


def reply(body=CONTENT, *, status=200, cut=None, ranges="", sized=True, delay=0, stall=False, **headers):
    """One way to answer. `ranges` is "checked" to obey If-Range, "blind" to ignore it, or "askew"."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}

    def answer(request):
        time.sleep(delay)
        asked, condition = request.headers["Range"], request.headers["If-Range"]
        obeys = ranges and asked and (ranges != "checked" or condition in (None, *headers.values()))
        start = int(asked[6:-1]) - (ranges == "askew") if obeys else 0
        request.send_response(status if not obeys else 206 if start < len(body) else 416)
        if obeys:
            request.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        for name, value in (headers | ({"Content-Length": len(body[start:])} if sized else {})).items():
            request.send_header(name, value)
        request.end_headers()
        request.server.sent += len(body[start:][:cut])
        request.wfile.write(body[start:][:cut])
        if stall:
            request.rfile.read(1)  # until the client gives up

    return answer


MODES = {
    "good": reply(),
    "missing": reply(b"", status=404),
    "busy": reply(b"", status=503),
    "wrong": reply(CONTENT[::-1]),
    "html": reply(b"\n<!DOCTYPE html><p>Please log in"),
    "cut": reply(cut=1000),
    "cut-unsized": reply(cut=1000, sized=False),
    "stall": reply(cut=1000, stall=True),
}


class Handler(BaseHTTPRequestHandler):
    """Plays the server's script, whose last reply repeats; or else the mode that starts the path."""

    def do_GET(self):
        self.server.asked.append(self.path)
        script = self.server.script or [MODES[self.path.split("/")[1]]]
        (script.pop(0) if len(script) > 1 else script[0])(self)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """With `mirrors(...)` and `play(...)`, which point every data set at it. Until then they have no mirror.

    The client's pauses are noted in `pauses`, and take no time.
    """

    def mirrors(*modes):
        urls = tuple(mode if ":" in mode else f"{server.url}/{mode}/" for mode in modes)
        for name, remote in REMOTES.items():
            monkeypatch.setitem(REMOTES, name, replace(remote, mirrors=urls))

    def play(*replies):
        mirrors("script")
        server.script, server.asked, server.sent = list(replies), [], 0

    for name in ("bci2a", "stanford"):
        files = [file for files in REMOTES[name].files.values() for file in files]
        checksums = dict.fromkeys(files, hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setitem(REMOTES, name, replace(REMOTES[name], checksums=checksums.copy))
    mirrors()
    monkeypatch.delenv("EEGREPRO_OFFLINE")
    monkeypatch.delenv("EEGREPRO_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.mirrors, server.play = f"http://127.0.0.1:{server.server_port}", mirrors, play
        server.script, server.asked, server.sent, server.pauses = [], [], 0, []
        monkeypatch.setattr(mirror, "sleep", server.pauses.append)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def fetch_one():
    """The Stanford set is the harder case, because its checksums refuse nothing."""
    return (fetch("stanford", subjects=["3"]) / "S3.mat").read_bytes()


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
    monkeypatch.setattr(mirror, "ANSWER_SECONDS", 0.5 if mode == "stall" else 30)
    monkeypatch.setattr(mirror, "BACKOFF_SECONDS", (1,))
    server.mirrors(mode)
    with pytest.raises(InputError, match=f"{message}.* by hand") as caught:
        fetch(dataset, subjects=["1"])
    assert isinstance(caught.value, Unreachable) == may_fall_back
    assert cached() == {}


@pytest.mark.parametrize("status", [408, 429, 500, 502, 503, 504])
def test_a_busy_server_is_asked_again_after_growing_pauses(server, capsys, status):
    server.play(*[reply(b"<p>Busy", status=status)] * 3, reply())
    assert (fetch_one(), server.pauses) == (CONTENT, [1, 2, 4])
    assert "Trying again in 4 s" in capsys.readouterr().err


def test_a_mirror_that_stays_busy_gives_way_to_the_next(server):
    server.mirrors("busy", "missing", "good")
    assert (fetch_one(), server.pauses) == (CONTENT, [1, 2, 4, 8, 16])
    assert server.asked == ["/busy/S3.mat"] * 6 + ["/missing/S3.mat", "/good/S3.mat"]


@pytest.mark.parametrize(
    ("header", "pause"), [("42", 42), (90, 90), (-90, 1), ("0", 1), ("soon", 1), ("-5", 1), ("", 1)]
)
def test_retry_after_is_honoured_in_seconds_and_as_a_date(server, header, pause):
    if isinstance(header, int):
        header = formatdate(time.time() + header, usegmt=True)
    server.play(reply(b"", status=429, Retry_After=header), reply())
    assert (fetch_one(), server.pauses) == (CONTENT, [pytest.approx(pause, rel=0.1)])


def test_a_server_that_asks_for_hours_is_left_alone(server):
    server.play(reply(b"", status=503, Retry_After="7200"))
    with pytest.raises(Unreachable, match="asks for a pause of more than 300 s. Try again later"):
        fetch_one()
    assert (len(server.asked), server.pauses) == (1, [])


def test_a_slow_server_has_longer_to_answer_than_to_connect(server, monkeypatch):
    monkeypatch.setattr(mirror, "CONNECT_SECONDS", 0.3)
    server.play(reply(delay=0.5))
    assert (fetch_one(), len(server.asked)) == (CONTENT, 1)


@pytest.mark.parametrize("first", [lambda request: None, reply(cut=0), MODES["cut"], MODES["cut-unsized"]])
def test_a_server_without_ranges_sends_the_whole_file_again(server, first):
    server.play(first, reply())
    assert (fetch_one(), len(server.asked)) == (CONTENT, 2)


@pytest.mark.parametrize(
    "headers",
    [{"ETag": '"a"'}, {"Last_Modified": DATE}, {"ETag": 'W/"a"', "Last_Modified": DATE}, {}],
    ids=str,
)
def test_cut_transfers_go_on_for_as_long_as_they_advance(server, headers):
    server.play(reply(cut=20_000, ranges="checked", **headers))
    assert (fetch_one(), server.sent, server.pauses) == (CONTENT, len(CONTENT), [1] * 10)
    assert list(cached()) == ["S3.mat"]


@pytest.mark.parametrize(("tag", "sent"), [({"ETag": '"a"'}, '"a"'), ({}, DATE), ({"ETag": 'W/"a"'}, None)])
def test_if_range_has_a_date_only_where_there_is_no_tag(server, tag, sent):
    conditions = []

    def rest(request):
        conditions.append(request.headers["If-Range"])
        reply(ranges="checked", Last_Modified=DATE, **tag)(request)

    server.play(reply(cut=1000, Last_Modified=DATE, **tag), rest)
    assert (fetch_one(), conditions) == (CONTENT, [sent])


def test_any_cuts_and_refusals_leave_the_file_whole(server):
    cuts = st.builds(reply, cut=st.integers(0, len(CONTENT)), ranges=st.sampled_from(["", "blind", "askew"]))

    @settings(suppress_health_check=[HealthCheck.too_slow])
    @given(st.lists(cuts | st.just(MODES["busy"]), max_size=5))
    def check(replies):
        server.play(*replies, reply(ranges="checked"))
        assert (fetch_one(), list(cached())) == (CONTENT, ["S3.mat"])
        (cache_folder() / "stanford/S3.mat").unlink()

    check()


def leave_a_part(server, body=CONTENT, **headers):
    server.play(reply(body, cut=50_000, **headers), MODES["missing"])
    with pytest.raises(Unreachable):
        fetch_one()
    assert all(name.startswith(".") for name in cached())


def test_the_next_command_goes_on_where_the_last_one_stopped(server):
    leave_a_part(server, ETag='"a"')
    server.play(reply(ranges="checked", ETag='"a"'))
    assert (fetch_one(), server.sent) == (CONTENT, len(CONTENT) - 50_000)


@pytest.mark.parametrize("ranges", ["", "checked", "blind", "askew"])
@pytest.mark.parametrize("validator", ["ETag", "Last_Modified", None])
@pytest.mark.parametrize("new", [CHANGED, mat_file(2.0, trials=41)], ids=["same size", "longer"])
def test_a_file_that_changed_is_not_joined_to_the_old_part(server, ranges, validator, new):
    before, after = ({validator: f'"{version}"'} if validator else {} for version in "ab")
    leave_a_part(server, **before)
    server.play(reply(new, ranges=ranges, **after))
    with pytest.warns(UserWarning, match="checksum differs"):
        assert fetch_one() == new


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        (".partial-S3.mat", bytes(200)),
        (".partial-S3.mat", CONTENT + b"more"),
        (".partial-S3.mat.json", b'["a'),
        (".partial-S3.mat.json", b"7"),
    ],
    ids=range(4),
)
def test_a_damaged_part_is_dropped(server, name, damage):
    leave_a_part(server, ETag='"a"')
    (cache_folder() / "stanford" / name).write_bytes(damage)
    server.play(reply(ranges="checked", ETag='"a"'))
    assert (fetch_one(), list(cached())) == (CONTENT, ["S3.mat"])


def test_a_transfer_that_is_compressed_unasked_starts_anew(server):
    packed = gzip.compress(CONTENT)
    server.play(*(reply(packed, cut=cut, ranges="blind", Content_Encoding="gzip") for cut in (100, None)))
    assert fetch_one() == CONTENT


def test_two_commands_at_once_share_one_download(server):
    server.play(reply(delay=0.2))
    with ThreadPoolExecutor() as pool:
        both = [pool.submit(fetch_one) for _ in range(2)]
    assert ([one.result() for one in both], len(server.asked)) == ([CONTENT] * 2, 1)


def test_a_cache_that_cannot_be_written_is_named(server):
    server.mirrors("good")
    (cache_folder() / "stanford").touch()
    with pytest.raises(InputError, match="S3.mat: cannot be written .* EEGREPRO_DATA"):
        fetch_one()


@pytest.mark.parametrize(("headers", "transfers"), [({"ETag": '"a"'}, 1), ({}, 2)])
def test_a_stanford_file_with_another_checksum_is_kept_with_a_warning(server, command, headers, transfers):
    server.play(reply(CHANGED, cut=150_000, ranges="checked", **headers))
    for _ in ("downloaded", "found in the cache"):
        done = command("fetch", "stanford", "--subjects", "3")
        assert (done.returncode, cached(), server.sent) == (0, {"S3.mat": CHANGED}, transfers * len(CHANGED))
        assert "Warning: S3.mat: the SHA-256 checksum differs" in done.stderr


def test_the_mirror_that_works_is_asked_first_from_then_on(server):
    server.mirrors("wrong", "good")
    fetch("bci2a", subjects=["1"])
    assert server.asked == ["/wrong/A01T.mat", "/good/A01T.mat", "/good/A01E.mat"]


@pytest.mark.parametrize("listens", [False, True])
def test_a_refusing_or_silent_host_is_soon_given_up(server, monkeypatch, listens):
    monkeypatch.setattr(mirror, "ANSWER_SECONDS", 0.6 if listens else 30)
    with socket.socket() as host:
        host.bind(("127.0.0.1", 0))
        if listens:
            host.listen()
        server.mirrors(f"http://127.0.0.1:{host.getsockname()[1]}/")
        with pytest.raises(Unreachable, match="does not answer" + " within" * listens):
            fetch("bci2a")
    assert server.pauses == []


def test_a_slow_tls_handshake_gets_the_longer_wait(server, monkeypatch):
    for name, value in {"CONNECT_SECONDS": 0.2, "ANSWER_SECONDS": 1, "BACKOFF_SECONDS": (1,)}.items():
        monkeypatch.setattr(mirror, name, value)
    with socket.create_server(("127.0.0.1", 0)) as host:
        server.mirrors(f"https://127.0.0.1:{host.getsockname()[1]}/")
        with pytest.raises(Unreachable, match="does not answer within [1-9]"):
            fetch_one()


def test_a_silent_name_server_is_soon_given_up(server, monkeypatch):
    over = threading.Event()
    monkeypatch.setattr(mirror, "CONNECT_SECONDS", 0.05)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: over.wait(30))
    server.mirrors("good")
    with pytest.raises(Unreachable, match="cannot be looked up within 0.05 s"):
        fetch_one()
    over.set()
    assert server.pauses == []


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


@pytest.mark.parametrize(("name", "offer"), [("bci2a", "BNCI2014_001"), ("stanford", "Kaneshiro2015")])
def test_a_failed_download_offers_moabb(server, name, offer):
    server.mirrors("missing")
    with pytest.raises(Unreachable, match=f"--data moabb:{offer}"):
        fetch(name, subjects=["1"])
