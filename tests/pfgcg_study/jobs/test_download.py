import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from pfgcg import InputError
from pfgcg_study.jobs.download import MIRROR, Pin, fetch, pins

CONTENT = b"1,2,3\n" * 1000


class Handler(SimpleHTTPRequestHandler):
    def copyfile(self, source, destination):
        destination.write(source.read(100 if "cut" in self.path else -1))


@pytest.fixture
def served(tmp_path, monkeypatch):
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


def test_the_pins_match_the_public_data(mirror, tmp_path):
    present = [pin for pin in pins().values() if (mirror / pin.file).exists()]
    assert present
    for pin in present:
        fetch(pin, tmp_path / "file")
        assert (tmp_path / "file").read_bytes() == (mirror / pin.file).read_bytes()
