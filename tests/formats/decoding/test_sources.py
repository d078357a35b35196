"""Archives, pipes, encodings and unreadable paths."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import random
import subprocess
import sys
import tarfile
import zipfile
from itertools import pairwise

import numpy as np
import openpyxl
import pytest
from scipy import sparse

from qburn.errors import InputError, TooLargeError
from qburn.formats import read_graph, read_text
from qburn.formats.decoding import limits, source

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
    libraries = {"networkx", "xml.parsers.expat", "openpyxl", "pandas", "igraph", "rustworkx"}
    code = f"import sys, qburn.formats; print({libraries} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


RUSSIAN = "Москва Казань Пермь Омск Самара"
JAPANESE = "東京 大阪 名古屋 さいたま 札幌"
KOREAN = "서울 부산 대구 인천 광주"
PAGES = [
    *((RUSSIAN, page) for page in ("cp1251", "koi8-r", "cp866", "utf-16-le")),
    *((RUSSIAN.lower(), page) for page in ("cp1251", "koi8-r")),
    (RUSSIAN.upper(), "cp1251"),
    ("Київ Львів Одеса Харків Дніпро", "cp1251"),
    *((JAPANESE, page) for page in ("cp932", "euc-jp", "utf-16-le")),
    ("アメリカ カナダ フランス ドイツ タイ", "cp932"),
    ("佐藤 鈴木 高橋 田中 伊藤", "cp932"),
    (KOREAN, "cp949"),
    ("北京 上海 广州 深圳 重庆", "gbk"),
    ("张三 李四 王五 赵六 孙七", "gbk"),
    ("台北 高雄 台中 花蓮 基隆", "big5"),
    ("Ås Ávila O’Hare Örebro Straße", "cp1252"),
]


@pytest.mark.parametrize(("names", "encoding"), PAGES)
def test_code_pages(save, names, encoding):
    labels = tuple(names.split())
    text = "".join(f"{u},{v}\n" for u, v in pairwise(labels))
    graph = read_graph(save(text.encode(encoding)))
    assert graph.labels == labels and "--encoding" in graph.origin.guesses[0]


def test_a_code_page_that_is_not_clear_is_refused(save):
    with pytest.raises(InputError, match=r"line 2: text that is not UTF-8.*--encoding"):
        read_graph(save("from,to\nשלום,ירושלים\nתל אביב,חיפה\n".encode("cp1255")))


@pytest.mark.parametrize("encoding", [None, "utf-8"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pickle.dumps([(1, 2)]), "pickle"),
        (b"\x89PNG\r\n\x1a\n", "picture"),
        (b"%PDF-1.4\n%\xe2\xe3\n", "PDF"),
        (np.arange(300, dtype=np.int16).tobytes(), "binary"),
        (np.random.default_rng(0).random(99).tobytes(), "binary"),
        (random.Random(0).randbytes(999).replace(b"\0", b""), "binary"),
        (b"\xff\xfe" + random.Random(0).randbytes(9999), "binary"),
    ],
    ids=range(7),
)
def test_binary_files_are_not_asked_for_an_encoding(save, data, message, encoding):
    with pytest.raises(InputError, match=message) as error:
        read_graph(save(data), encoding=encoding)
    assert "encoding" not in str(error.value).partition("/net")[2]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_workbooks(save):
    rows = [
        ["Roads"],
        [],
        [None, "km", "from", "to"],
        [None, 2.5, "La Paz, BO", 7.0],
        [None, 1, 7, "007"],
    ]
    assert read_graph(save(workbook(a=rows))).labels == ("La Paz, BO", "7", "007")
    with pytest.raises(InputError, match="net:a line 6: one endpoint"):
        read_graph(save(workbook(a=[*rows, [None, 1, 7], [None, 1, 7, 8]])))
    with pytest.raises(InputError, match=r"--member.*1 a, 2 b"):
        read_graph(path := save(workbook(a=rows, b=[[1, 2]])))
    assert read_graph(path, member="b").n == 2
    graph = read_graph(save(workbook(Nodes=[["id"], [1]], Edges=[[1, 2]])))
    assert graph.n == 2 and "--member Edges" in graph.origin.guesses[0]
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_graph(save(zipped({"xl/workbook.xml": b""})))


def saved(write, *arrays, **named):
    content = io.BytesIO()
    write(content, *arrays, **named)
    return content.getvalue()


def test_numpy_files(save):
    both = np.array([[0, 1], [1, 2]])
    assert read_graph(save(saved(np.save, both)), format="edges").n == 3
    assert read_graph(save(saved(np.savez, a=both, b=np.eye(5))), member="b").n == 5
    wrong = {"format": "csr", "shape": (2, 2), "data": [1], "indices": [9], "indptr": [0, 1, 1]}
    vast = sparse.coo_array(([1], ([0], [1])), shape=(10**8, 10**8))
    for data, message in [
        (saved(np.save, both), "--format edges or --format adjacency-matrix"),
        (saved(np.save, np.array([{}])), "Python objects"),
        (saved(np.save, np.eye(5))[:-9], "cannot be read as a NumPy file"),
        (saved(np.savez, a=both, b=both), "holds 2 graphs"),
        (saved(np.savez, **wrong), "cannot be read"),
        (saved(sparse.save_npz, vast), "declares 100,000,000 vertices"),
    ]:
        with pytest.raises(InputError, match=message):
            read_graph(save(data))
