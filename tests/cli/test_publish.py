import json
import shutil

import pytest

from pensionlab.cli.publish import MANIFEST, publish
from pensionlab.errors import InputError


def folder(path, files):
    for name, text in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(text)
    return path


def contents(path):
    files = (file for file in path.rglob("*") if file.is_file() and file.name != MANIFEST)
    return {file.relative_to(path).as_posix(): file.read_text() for file in files}


def test_only_the_files_of_an_earlier_build_are_deleted(tmp_path):
    site = folder(tmp_path / "site", {"CNAME": "mine"})
    publish(folder(tmp_path / "old", {"index.html": "old", "a/gone.html": "", "b/gone.html": ""}), site)
    folder(site, {"a/notes.txt": "mine"})
    publish(folder(tmp_path / "new", {"index.html": "new"}), site)
    assert contents(site) == {"CNAME": "mine", "a/notes.txt": "mine", "index.html": "new"}
    assert not (site / "b").exists()


def test_another_site_is_not_overwritten(tmp_path):
    site = folder(tmp_path / "site", {"index.html": "mine"})
    with pytest.raises(InputError, match="did not write it"):
        publish(folder(tmp_path / "new", {"a.html": "", "index.html": "new"}), site)
    assert contents(site) == {"index.html": "mine"}


@pytest.mark.parametrize("manifest", [json.dumps(["../outside.txt"]), "damaged", "3"])
def test_a_bad_manifest_deletes_nothing(tmp_path, manifest):
    folder(tmp_path, {"outside.txt": "mine", f"site/{MANIFEST}": manifest})
    publish(folder(tmp_path / "new", {"index.html": "new"}), tmp_path / "site")
    assert (tmp_path / "outside.txt").exists()


def test_a_full_disk_leaves_the_last_site(tmp_path, monkeypatch):
    site, copy = tmp_path / "site", shutil.copyfile
    publish(folder(tmp_path / "old", {"a.html": "old", "b.html": "old"}), site)

    def fill_up(source, target):
        copy(source, target)
        if source.name == "b.html":
            raise OSError("No space left on device")

    monkeypatch.setattr(shutil, "copyfile", fill_up)
    with pytest.raises(OSError, match="No space"):
        publish(folder(tmp_path / "new", {"a.html": "new", "b.html": "new"}), site)
    assert contents(site) == {"a.html": "old", "b.html": "old"}
