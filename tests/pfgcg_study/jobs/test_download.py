import hashlib
import threading
from contextlib import nullcontext
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import pytest

from pfgcg import InputError
from pfgcg_study.jobs import download
from pfgcg_study.jobs.download import MIRROR, Pin, fetch, pins

CONTENT = b"1,2,3\n" * 1000


class Handler(SimpleHTTPRequestHandler):
    troubles = ()  # what the next requests get: a status and a Retry-After, or None for no reply

    def do_GET(self):
        if not Handler.troubles:
            return super().do_GET()
        trouble, *Handler.troubles = Handler.troubles
        if trouble:
            self.send_response(trouble[0])
            self.send_header("Retry-After", trouble[1])
            self.end_headers()
        return None

    def copyfile(self, source, destination):
        destination.write(source.read(100 if "cut" in self.path else -1))


@pytest.fixture
def waits(monkeypatch):
    asked = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=asked.append))
    return asked


@pytest.fixture
def served(tmp_path, monkeypatch, waits):
    """A folder, and a function that pins a file in it at a server on loopback."""
    monkeypatch.delenv(MIRROR, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = tmp_path / "served"
    folder.mkdir()
    for name, content in {"good": CONTENT, "cut": CONTENT, "other": b"4,5,6\n"}.items():
        (folder / name).write_bytes(content)
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        checksum, address = hashlib.sha256(CONTENT).hexdigest(), f"127.0.0.1:{server.server_port}"
        yield folder, lambda name: Pin(name, checksum, f"http://{address}/{name}")
        server.shutdown()


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("name", ["good", "other", "absent"])
def test_only_the_pinned_content_arrives(served, tmp_path, monkeypatch, name, mirrored):
    folder, pin = served
    if mirrored:
        monkeypatch.setenv(MIRROR, str(folder))
    out = tmp_path / "downloads" / name
    if name == "good":
        fetch(pin(name), out)
        assert out.read_bytes() == CONTENT
        return
    with pytest.raises(InputError) as refusal:
        fetch(pin(name), out)
    origin = str(folder / name) if mirrored else pin(name).url
    assert all(words in str(refusal.value) for words in (name, origin, MIRROR))
    assert ("checksum" in str(refusal.value)) == (name == "other")
    assert list(out.parent.iterdir()) == []


def test_a_download_that_breaks_off_leaves_nothing(served, tmp_path):
    with pytest.raises(InputError, match="cut"):
        fetch(served[1]("cut"), tmp_path / "downloads" / "cut")
    assert list((tmp_path / "downloads").iterdir()) == []


@pytest.mark.parametrize(
    ("troubles", "expected", "arrives"),
    [
        ([(503, "soon"), None, (429, "0")], [1, 4, 16], True),
        ([(429, "7")], [7], True),
        ([(503, "0")] * 4, [1, 4, 16], False),
        ([(503, "86400")], [], False),
        ([(404, "0")], [], False),
    ],
)
def test_a_passing_fault_is_retried(
    served, waits, tmp_path, monkeypatch, troubles, expected, arrives
):
    monkeypatch.setattr(Handler, "troubles", troubles)
    with nullcontext() if arrives else pytest.raises(InputError, match=str(troubles[-1][0])):
        fetch(served[1]("good"), tmp_path / "good")
    assert (tmp_path / "good").exists() == arrives
    assert waits == expected


def test_a_mirror_is_filled_with_what_it_lacks(served, tmp_path, monkeypatch):
    folder, pin = served
    wanted = {name: pin("good")._replace(file=name) for name in ("a/new", "damaged", "intact")}
    monkeypatch.setattr(download, "pins", lambda: wanted)
    wanted["intact"] = pin("absent")._replace(file="intact")
    (tmp_path / "intact").write_bytes(CONTENT)
    (tmp_path / "damaged").write_bytes((folder / "other").read_bytes())
    download.main(None, tmp_path)
    assert {(tmp_path / name).read_bytes() for name in wanted} == {CONTENT}


def test_the_pins_match_the_public_data(mirror, tmp_path):
    present = [pin for pin in pins().values() if (mirror / pin.file).exists()]
    assert present
    for pin in present:
        fetch(pin, tmp_path / "file")
        assert (tmp_path / "file").read_bytes() == (mirror / pin.file).read_bytes()
