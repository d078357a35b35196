"""Archives, pipes, encodings and unreadable paths."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import tarfile
import zipfile

import pytest

from qburn.errors import InputError, TooLargeError
from qburn.formats import limits, read_graph, source
from qburn.formats.text import read_text

TEXT = "from,to\r\nCañada,Zürich\r\n"
DATA = TEXT.encode()
LABELS = ("Cañada", "Zürich")


@pytest.fixture
def save(tmp_path):
    def save(data):
        (tmp_path / "net").write_bytes(data)
        return tmp_path / "net"

    return save


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def as_download(data):
    return zipped({"d/": b"", "d/net.csv": data, "README": b"x", "__MACOSX/d/._net.csv": b"x"})


def as_tarball(data):
    content, entry = io.BytesIO(), tarfile.TarInfo("./net.csv")
    entry.size = len(data)
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, as_download, as_tarball]


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
@pytest.mark.parametrize("mapped_from", [1, source.MAPPED_FROM])
def test_packed_or_mapped(save, monkeypatch, pack, mapped_from):
    monkeypatch.setattr(source, "MAPPED_FROM", mapped_from)
    assert read_graph(save(pack(DATA))).labels == LABELS


@pytest.mark.parametrize("pack", PACKERS)
def test_cut_short_archive(save, pack):
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_graph(save(pack(DATA)[:-9]))


@pytest.mark.parametrize("pack", PACKERS)
def test_unpacked_size_is_limited(save, monkeypatch, pack):
    monkeypatch.setattr(limits, "BYTES", 5000)
    with pytest.raises(TooLargeError, match="5,000 bytes"):
        read_graph(save(pack(b"1 2\n" * 5000)))


def test_packing_is_limited(save):
    data = DATA
    for _ in range(limits.PACKING + 1):
        data = gzip.compress(data)
    with pytest.raises(TooLargeError, match="packed more than"):
        read_graph(save(data))


def test_an_archive_of_two_graphs_needs_a_choice(save):
    path = save(zipped({"d/a.txt": b"1 2\n", "d/b.txt": b"1 2\n2 3\n"}))
    with pytest.raises(InputError, match=r"--member.*1 d/a\.txt, 2 d/b\.txt"):
        read_graph(path)
    assert [read_graph(path, member=name).n for name in ("a.txt", "d/b.txt", "2")] == [2, 3, 3]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(save, encoding):
    path = save(TEXT.encode(encoding))
    graph = read_graph(path)
    assert (graph.labels, read_text(path)) == (LABELS, TEXT.replace("\r", ""))
    guessed = encoding in ("utf-16-le", "utf-16-be", "cp1252")
    assert any("--encoding" in notice for notice in graph.origin.notices) == guessed


def test_a_named_or_declared_encoding_wins(save):
    assert read_graph(save("да нет".encode("cp1251")), encoding="cp1251").labels == ("да", "нет")
    xml = '<?xml version="1.0" encoding="koi8-r"?><graphml><graph><node id="да"/></graph></graphml>'
    assert read_graph(save(xml.encode("koi8-r"))).labels == ("да",)


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (DATA + b"x,\xe9\n", None, "line 3: not utf-8"),
        (b"1 2\n2 3\n3 4\n4 5\n\0", None, "line 5: binary"),
        (DATA, "zip", "unknown text encoding"),
        (zipped({"[Content_Types].xml": b""}), None, "save it as CSV"),
    ],
)
def test_what_is_not_text(save, data, encoding, message):
    with pytest.raises(InputError, match=message):
        read_graph(save(data), encoding=encoding)


@pytest.mark.parametrize(
    ("name", "message"), [("absent", "no such file"), (".", "folder"), ("a\0", "cannot be read")]
)
def test_unreadable_paths(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_graph(tmp_path / name)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(DATA))))
    graph = read_graph("-")
    assert (graph.labels, graph.origin.name) == (LABELS, "standard input")


@pytest.mark.skipif(sys.platform == "win32", reason="no /dev/fd")
def test_pipe():
    out, into = os.pipe()
    os.write(into, as_download(DATA))
    os.close(into)
    with os.fdopen(out):
        assert read_graph(f"/dev/fd/{out}").labels == LABELS


def test_import_loads_no_library_of_one_format():
    code = "import sys, qburn.formats; print({'networkx', 'xml.parsers.expat'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
