import io
import json
import subprocess
import tarfile
import threading
import urllib.parse
from functools import cache
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import urllib3
from click.testing import CliRunner

from cbenv import InputError
from cbenv.cli import main
from cbenv.human import downloads
from cbenv.human.datasets.cb_database import CBDatabase
from cbenv.human.locations import data_folder

WANTED = {"LICENSE": b"MIT", "data/eye/a b.mat": b"1" * 5000}
WANTED |= {f"data/stimuli/{n}.jpg": np.random.default_rng(n).bytes(5000) for n in range(60)}
OTHERS = {"code/unwanted.m": b"3", "data/eye/aux/old.mat": b"4"}


@cache
def git_checksum(content):
    return subprocess.check_output(["git", "hash-object", "--stdin"], input=content).decode().strip()


def archive_of(files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(f"repository-commit/{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture
def host(monkeypatch):
    """A stand-in for GitHub. `faults` lists, for "listing", "archive" or a file, what goes wrong each time in turn."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path = urllib.parse.unquote(self.path)
            name = "listing" if "/git/trees/" in path else "archive" if "/tar.gz/" in path else path.split("/", 4)[4]
            server.asked.append(name)
            fault = (server.faults.get(name) or [None]).pop(0)
            if fault == "hang up":
                return
            self.send_response(fault if isinstance(fault, int) else 200)
            if fault in (403, 429):
                self.send_header(*server.throttle)
            body = b"" if isinstance(fault, int) else self.body(name, fault == "wrong")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

        def body(self, name, is_wrong):
            if name == "listing":
                tree = [
                    {"path": path, "type": "blob", "sha": git_checksum(content), "size": server.size or len(content)}
                    for path, content in server.files.items()
                ]
                return json.dumps({"tree": tree}).encode()
            if name == "archive":
                return archive_of(server.files | ({"LICENSE": b"other"} if is_wrong else {}))
            return b"other" if is_wrong else server.files[name]

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.throttle = "Retry-After", "7"
        server.files, server.asked, server.faults, server.waits, server.size = OTHERS | WANTED, [], {}, [], None
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(downloads, "BACKOFF_S", 0)
        monkeypatch.setattr(urllib3.util.retry.time, "sleep", server.waits.append)
        for name in ("LISTING_HOST", "ARCHIVE_HOST", "FILE_HOST"):
            monkeypatch.setattr(downloads, name, f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def fetch(folder, *options, name="osie"):
    return CliRunner().invoke(main, ["data", "fetch", name, "--out", str(folder), *options])


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_data_set_takes_two_requests(host, tmp_path):
    result = fetch(tmp_path)
    assert "Xu, Jiang" in result.output
    assert "MIT licence" in result.output
    assert host.asked == ["listing", "archive"]
    assert contents(tmp_path) == WANTED


def test_a_folder_is_taken_out_of_its_repository(host, tmp_path):
    wanted = {f"Images/{n}.jpg": b"%d" % n for n in range(30)}
    host.files = OTHERS | {f"{CBDatabase.source.folder}/{name}": part for name, part in wanted.items()}
    assert fetch(tmp_path, name="cb-database").exit_code == 0
    assert (host.asked, contents(tmp_path)) == (["listing", "archive"], wanted)


def test_only_three_of_the_maze_experiments_are_fetched(host, tmp_path):
    names = ["mazes/mazes_0-11.json", "exp4a/data/hovering-data-trials.json.zip"]
    names += [f"exp{number}/data/attentiontrials.json.zip" for number in (1, 2)]
    wanted = {f"experiments/{name}": name.encode() for name in names}
    host.files = wanted | {"experiments/exp3/data/attentiontrials.json.zip": b"3", "experiments/exp1/people.csv": b"4"}
    assert fetch(tmp_path, name="mazes").exit_code == 0
    assert contents(tmp_path) == wanted


def test_a_repository_too_large_for_an_archive_comes_file_by_file(host, tmp_path):
    host.size, host.faults = 10**8, {"LICENSE": ["cut", 429, "wrong", "hang up"]}
    assert fetch(tmp_path).exit_code == 0
    assert "archive" not in host.asked
    assert contents(tmp_path) == WANTED


def test_a_server_that_throttles_is_waited_for(host, tmp_path):
    host.faults = {"listing": [403, 502], "archive": [429, 429]}
    assert fetch(tmp_path).exit_code == 0
    assert [wait for wait in host.waits if wait > 1] == [7, 7, 7]
    assert contents(tmp_path) == WANTED


@pytest.mark.parametrize("status", [403, 429])
def test_the_hourly_limit_is_named_and_not_pressed(host, tmp_path, status):
    host.faults, host.throttle = {"listing": [status] * 9}, ("X-RateLimit-Remaining", "0")
    done = fetch(tmp_path)
    assert (done.exit_code, host.asked) == (2, ["listing"])
    assert "hourly share" in done.output


def test_dropped_connections_and_a_wrong_file_are_made_good(host, tmp_path):
    host.faults = {"listing": ["cut"], "archive": ["hang up", "cut", "wrong"]}
    assert fetch(tmp_path).exit_code == 0
    assert host.asked == ["listing"] * 2 + ["archive"] * 3
    assert contents(tmp_path) == WANTED


def test_a_file_that_is_always_wrong_is_never_kept_and_the_rest_is(host, tmp_path):
    host.faults = {"archive": ["wrong"], "LICENSE": ["wrong"] * 9}
    result = fetch(tmp_path)
    assert (result.exit_code, "LICENSE" in contents(tmp_path)) == (2, False)
    assert "wrong checksum" in result.output
    with pytest.raises(InputError, match="not complete"):
        data_folder("osie", tmp_path)

    host.faults, host.asked = {}, []
    assert fetch(tmp_path).exit_code == 0
    assert (host.asked, contents(tmp_path)) == (["listing", "LICENSE"], WANTED)


def test_a_server_that_never_answers_is_given_up(host, tmp_path):
    host.faults = {"listing": [503] * 99}
    assert (fetch(tmp_path).exit_code, len(host.asked)) == (2, 6)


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
