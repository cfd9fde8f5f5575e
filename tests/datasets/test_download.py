import errno
import zipfile
from dataclasses import replace

import pooch
import pytest

from stlab import environment
from stlab.datasets.real.download import GitFile, fetch
from stlab.errors import DataUnavailable

CONTENT = bytes(range(256)) * 400


def test_mirrors_are_tried_in_order_and_the_file_is_fetched_once(server, capfd):
    file = server.offer("set/a.bin", CONTENT, ("forbidden", "wrong", "cut", "good"))
    assert fetch(file).read_bytes() == fetch(file).read_bytes() == CONTENT
    assert server.requests == ["forbidden", "wrong", "cut", "good"]
    assert capfd.readouterr() == ("", "")


def test_when_all_fail_the_error_says_why_and_where_to_put_the_file(server):
    with pytest.raises(DataUnavailable, match=r"(?s)403.*wrong checksum.*cut off.*by hand.*a\.bin.*STLAB_DATA"):
        fetch(server.offer("set/a.bin", CONTENT, ("forbidden", "wrong", "cut")))
    assert not [path for path in environment.home().rglob("*") if path.is_file()]


def test_a_failed_secure_connection_falls_to_the_next_mirror(server):
    file = server.offer("set/a.bin", CONTENT)
    no_tls_there = file.urls[0].replace("http:", "https:")
    with pytest.raises(DataUnavailable, match="no secure connection"):
        fetch(replace(file, urls=(no_tls_there,)))
    assert fetch(replace(file, urls=(no_tls_there, *file.urls))).read_bytes() == CONTENT


def test_a_file_known_by_its_git_checksum(server):
    urls = server.offer("set/a.txt", b"hello\n", ("wrong", "good")).urls
    file = GitFile("set/a.txt", urls=urls, blob="ce013625030ba8dba906f756967f9e9ca394464a")  # by git hash-object
    assert (fetch(file).read_bytes(), server.requests) == (b"hello\n", ["wrong", "good"])


def test_offline_makes_no_request(server, monkeypatch):
    monkeypatch.setenv("STLAB_OFFLINE", "1")
    with pytest.raises(DataUnavailable, match="STLAB_OFFLINE"):
        fetch(server.offer("set/a.bin", CONTENT))
    assert server.requests == []


def test_a_damaged_cached_copy_is_fetched_again(server):
    file = server.offer("set/a.bin", CONTENT)
    fetch(file).write_bytes(CONTENT[:9])
    assert fetch(file).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("content", "cause"), [(CONTENT, None), (CONTENT[:9], "cut off"), (CONTENT[::-1], "checksum")], ids=range(3)
)
def test_the_data_folder_comes_first_and_is_never_changed(server, monkeypatch, tmp_path, content, cause):
    monkeypatch.setenv("STLAB_DATA", str(tmp_path))
    (tmp_path / "a.bin").write_bytes(content)
    file = server.offer("a.bin", CONTENT)
    if cause:
        with pytest.raises(DataUnavailable, match=cause):
            fetch(file)
    else:
        assert fetch(file) == tmp_path / "a.bin"
    assert ((tmp_path / "a.bin").read_bytes(), server.requests) == (content, [])


def test_a_full_disk_is_not_blamed_on_the_server(server, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", full)
    with pytest.raises(DataUnavailable, match="No space left.*STLAB_HOME"):
        fetch(server.offer("set/a.bin", CONTENT))


def test_a_zip_file_serves_as_the_data_folder(server, monkeypatch, tmp_path):
    good, wrong, absent = (server.offer(f"set/{name}", CONTENT) for name in ("good", "wrong", "absent"))
    with zipfile.ZipFile(archive := tmp_path / "data.zip", "w") as packed:
        packed.writestr(good.path, CONTENT)
        packed.writestr(wrong.path, CONTENT[::-1])
    monkeypatch.setenv("STLAB_DATA", str(archive))
    assert (fetch(good).read_bytes(), server.requests) == (CONTENT, [])
    assert (fetch(absent).read_bytes(), server.requests) == (CONTENT, ["good"])
    with pytest.raises(DataUnavailable, match="set/wrong in .*data.zip is not the expected file"):
        fetch(wrong)
    archive.write_bytes(archive.read_bytes()[:-30])
    with pytest.raises(DataUnavailable, match="damaged or not a zip"):
        fetch(wrong)
