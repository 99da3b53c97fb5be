"""Against a server of the test's own, on loopback."""

import hashlib
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from typer.testing import CliRunner

from boards.errors import FecgError
from training import fetch
from training.__main__ import app

NOISE = fetch.choose(["nstdb"])[0]
EM = "/nstdb/1.0.0/em.dat"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked[self.path] += 1
        content = self.server.files.get(self.path)
        if content is None:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        cut = self.server.asked[self.path] <= self.server.cuts[self.path]
        self.wfile.write(content[:3] if cut else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetch, "RETRY_S", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.cuts = {}, Counter(), Counter()
        server.url = f"http://127.0.0.1:{server.server_port}"
        for collection in (*fetch.COLLECTIONS, fetch.WHOLE_SET_A):
            sums = f"/{collection.project}/{fetch.CHECKSUMS}"
            for name in collection.files:
                content = server.files[f"/{collection.project}/{name}"] = (
                    f"{collection.project}/{name}".encode()
                )
                line = f"{hashlib.sha256(content).hexdigest()} {name}\n"
                server.files[sums] = server.files.get(sums, b"") + line.encode()
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_command_lays_out_the_split_and_fetches_nothing_twice(tmp_path, server):
    command = ["fetch", "mitdb", "cinc2013", "--server", server.url]
    for _ in range(2):
        result = CliRunner().invoke(app, command, env={"FECG_DATA": str(tmp_path)})
        assert result.exit_code == 0 and "Moody and Mark" in result.output
    assert (tmp_path / "test/cinc2013/a01.fqrs").read_text() == "challenge-2013/1.0.0/set-a/a01.fqrs"
    train, test = names(tmp_path / "train/mitdb"), names(tmp_path / "test/mitdb")
    assert len(train) == len(test) == 48 and not train & test
    assert {count for path, count in server.asked.items() if fetch.CHECKSUMS not in path} == {1}


@pytest.mark.parametrize("collection", fetch.COLLECTIONS, ids=lambda collection: collection.folder)
def test_it_asks_for_the_files_that_the_project_is_developed_with(data, collection):
    assert {name.split("/")[-1] for name in collection.files} == names(data / collection.folder) - {
        "waves.csv"
    }


def test_a_download_that_is_cut_off_is_tried_again(tmp_path, server):
    server.cuts[EM] = 2
    assert fetch.fetch_collection(NOISE, tmp_path, server.url) == 6
    assert (tmp_path / "train/nstdb/em.dat").read_bytes() == server.files[EM]


@pytest.mark.parametrize(("content", "cause"), [(b"tampered", "does not match its checksum"), (None, "404")])
def test_a_wrong_or_absent_file_leaves_nothing_and_the_next_run_goes_on(tmp_path, server, content, cause):
    right, server.files[EM] = server.files[EM], content
    with pytest.raises(FecgError, match=rf"em\.dat: .*{cause}"):
        fetch.fetch_collection(NOISE, tmp_path, server.url)
    kept = names(tmp_path / "train/nstdb")
    assert {"bw.dat", "bw.hea"} <= kept <= set(NOISE.files) - {"em.dat"}
    server.files[EM] = right
    assert fetch.fetch_collection(NOISE, tmp_path, server.url) == 6 - len(kept)


def test_a_file_that_the_user_changed_is_not_replaced(tmp_path, server):
    (tmp_path / "train/nstdb").mkdir(parents=True)
    (tmp_path / "train/nstdb/em.dat").write_text("mine")
    with pytest.raises(FecgError, match="differs"):
        fetch.fetch_collection(NOISE, tmp_path, server.url)
    assert (tmp_path / "train/nstdb/em.dat").read_text() == "mine"


def test_nothing_is_fetched_without_a_checksum(tmp_path, server):
    server.files[f"/nstdb/1.0.0/{fetch.CHECKSUMS}"] = b"<html>Please sign in</html>"
    with pytest.raises(FecgError, match="no checksum"):
        fetch.fetch_collection(NOISE, tmp_path, server.url)
    assert not names(tmp_path / "train/nstdb")


def test_sets_are_chosen_by_name_and_the_whole_of_set_a_only_on_request():
    assert fetch.choose([]) == fetch.choose(["train", "test", "ludb"]) == list(fetch.COLLECTIONS)
    assert fetch.choose(["set-a"]) == [fetch.WHOLE_SET_A]
    with pytest.raises(FecgError, match="train/adfecgdb"):
        fetch.choose(["silesia"])
