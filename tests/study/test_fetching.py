import hashlib
import io
import re
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from support import ROOT

from cnd.study import downloading, fetching
from cnd.study.catalogue import Entry, archives, catalogue
from cnd.study.config import read_config

CONTENT = b"2 1 1\n1 2 1 5 5 1 1\n1 2 3\n"
ENTRY = Entry("tiny", "tiny", "C", "T.tgz", hashlib.sha256(CONTENT).hexdigest())


def packed(**files):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz", compresslevel=1) as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return data.getvalue()


GOOD = packed(**{"tiny.dow": CONTENT, "../stray.dow": b"x"})


@pytest.fixture
def server(monkeypatch):
    """A loopback address that gives its `answers` in turn."""
    answers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, *headers = answers.pop(0)
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

    monkeypatch.setattr(fetching, "archives", lambda: {"T.tgz": [ENTRY]})
    monkeypatch.delenv("CND_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", answers
        running.shutdown()


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_a_download_is_retried_and_only_expected_names_are_written(tmp_path, server):
    address, answers = server
    answers += [(503, b""), (200, GOOD)]
    fetching.fetch("T.tgz", ["$UNSET_MIRROR", "nowhere", address], tmp_path)
    assert files_in(tmp_path) == ["instances/archives/T.tgz", "instances/files/tiny.dow"]
    assert ENTRY.path(tmp_path).read_bytes() == CONTENT


@pytest.mark.parametrize(
    "answer", [(404, b""), (200, GOOD[:60]), (200, b"<html>"), (200, packed(**{"tiny.dow": b"x"}))]
)
def test_a_bad_source_leaves_nothing_and_the_next_is_tried(tmp_path, server, answer):
    address, answers = server
    answers += [answer, answer, (200, GOOD)]
    with pytest.raises(fetching.Unavailable, match=r"Put T\.tgz into .*instances/archives"):
        fetching.fetch("T.tgz", [address], tmp_path)
    assert files_in(tmp_path) == []
    fetching.fetch("T.tgz", [address, address], tmp_path)
    assert fetching.is_intact(ENTRY, tmp_path)


def test_the_second_source_serves_all_archives_with_one_download(
    tmp_path, server, canad, monkeypatch
):
    address, answers = server
    monkeypatch.setattr(fetching, "archives", archives)
    shipped = [urlsplit(one) for one in read_config(ROOT).sources if fetching.is_address(one)]
    assert re.search(r"/[0-9a-f]{40}\.tar\.gz$", shipped[-1].path)
    assert not shipped[-1].hostname.endswith("unipi.it")
    files = {
        f"repository/instances/{entry.set}/{entry.name.upper()}": canad(entry.name).read_bytes()
        for entry in catalogue()
    }
    answers += [(404, b""), (404, b""), MOVED, (200, packed(**files, README=b"Read me"))]
    sources = ["instances/archives", *(address + one.path for one in shipped)]
    monkeypatch.setattr(fetching, "SOURCE", tmp_path)
    for archive in archives():
        fetching.fetch(archive, sources, tmp_path)
    assert all(fetching.is_intact(entry, tmp_path) for entry in catalogue())
    assert (answers, len(files_in(tmp_path))) == ([], 205 + 3)


def test_a_bundle_with_a_changed_file_is_refused(tmp_path, server):
    address, answers = server
    answers.append((200, packed(**{"copy/tiny.dow": CONTENT + b" "})))
    with pytest.raises(fetching.Unavailable, match=r"all\.tar\.gz: tiny\.dow is missing or fails"):
        fetching.fetch("T.tgz", [f"{address}/all.tar.gz"], tmp_path)
    assert files_in(tmp_path) == []


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(downloading, "time", SimpleNamespace(sleep=(taken := []).append))
    return taken


MOVED = 302, b"", ("Location", "/elsewhere")


@pytest.mark.parametrize(
    ("mishap", "pause"),
    [
        ([(200, GOOD[:60], ("Content-Length", str(len(GOOD))))], 0.5),
        ([MOVED, (503, b"")], 0.5),
        ([(429, b"", ("Retry-After", "7"))], 7),
        ([(429, b"", ("Retry-After", "soon"))], 0.5),
    ],
)
def test_a_mishap_is_announced_and_tried_again(server, pauses, capsys, mishap, pause):
    address, answers = server
    answers += [*mishap, MOVED, (200, GOOD)]
    assert (downloading.download(f"{address}/T.tgz", 10**6), pauses) == (GOOD, [pause])
    assert f"trying again in {pause} s" in capsys.readouterr().err


def test_a_server_that_asks_for_hours_or_stays_busy_is_given_up(server, pauses):
    address, answers = server
    answers += [(503, b"", ("Retry-After", "20000")), *[(503, b"")] * 3]
    with pytest.raises(OSError, match="asks to wait 20000 s"):
        downloading.download(address, 10**6)
    assert pauses == []
    with pytest.raises(OSError, match="503"):
        downloading.download(address, 10**6)
    assert (pauses, answers) == ([0.5, 1], [])


def test_offline_asks_no_server(tmp_path, server, monkeypatch):
    address, answers = server
    answers.append((200, GOOD))
    monkeypatch.setenv("CND_OFFLINE", "1")
    with pytest.raises(fetching.Unavailable, match="CND_OFFLINE"):
        fetching.fetch("T.tgz", [address], tmp_path)
    assert len(answers) == 1


def test_the_catalogue_matches_the_real_files(canad):
    assert {name: len(entries) for name, entries in archives().items()} == {
        "C.tgz": 31,
        "CPlus.tgz": 12,
        "R.tgz": 162,
    }
    for entry in catalogue():
        assert hashlib.sha256(canad(entry.name).read_bytes()).hexdigest() == entry.sha256
