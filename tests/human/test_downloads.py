import json
import subprocess
import threading
import urllib.parse
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from click.testing import CliRunner

from cbenv import InputError
from cbenv.cli import main
from cbenv.human import downloads
from cbenv.human.locations import data_folder

FILES = {"LICENSE": b"MIT", "data/eye/a b.mat": b"1" * 5000, "data/stimuli/1.jpg": b"2" * 5000, "code/unwanted.m": b"3"}


def git_checksum(content):
    return (
        subprocess.run(["git", "hash-object", "--stdin"], input=content, capture_output=True, check=True)
        .stdout.decode()
        .strip()
    )


@pytest.fixture
def host(monkeypatch):
    """A stand-in for the source on this machine. It cuts short the files named in `broken`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = urllib.parse.unquote(self.path).partition(downloads.SOURCES["osie"].commit + "/")[2]
            tree = [
                {"path": path, "type": "blob", "sha": git_checksum(content)} for path, content in server.files.items()
            ]
            body = server.files[name] if name else json.dumps({"tree": tree}).encode()
            server.asked.append(name)
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:100] if name in server.broken else body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.broken = dict(FILES), [], set()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name in ("LISTING_HOST", "FILE_HOST"):
            monkeypatch.setattr(downloads, name, f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def fetch(folder, *options):
    return CliRunner().invoke(main, ["data", "fetch", "osie", "--out", str(folder), *options])


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_interrupted_download_goes_on_where_it_stopped(host, tmp_path):
    host.broken = {"data/stimuli/1.jpg"}
    assert fetch(tmp_path).exit_code == 2
    assert "data/stimuli/1.jpg" not in contents(tmp_path)
    with pytest.raises(InputError, match="not complete"):
        data_folder("osie", tmp_path)

    host.broken, host.asked = set(), []
    result = fetch(tmp_path)
    assert "Xu, Jiang" in result.output
    assert "MIT licence" in result.output
    assert host.asked == ["", "data/stimuli/1.jpg"]
    assert contents(tmp_path) == {name: content for name, content in FILES.items() if "unwanted" not in name}


def test_a_file_that_differs_is_not_replaced_unasked(host, tmp_path):
    (tmp_path / "LICENSE").write_text("mine")
    assert fetch(tmp_path).exit_code == 2
    assert contents(tmp_path) == {"LICENSE": b"mine"}
    assert fetch(tmp_path, "--overwrite").exit_code == 0
    assert contents(tmp_path)["LICENSE"] == b"MIT"


def test_a_listing_cannot_choose_where_files_go(host, tmp_path):
    host.files["data/eye/../../../outside"] = b"x"
    assert fetch(tmp_path / "osie").exit_code == 2
    assert contents(tmp_path) == {}
