import signal
import subprocess
import sys

import pytest

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.results import folder as folders
from dhn_pyomo.results.folder import MANIFEST, check_writable, folder_name, replacing
from tests.examples import contents


def write(folder, files, **options):
    with replacing(folder, **options) as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)


def texts(folder):
    return {name: content.decode() for name, content in contents(folder).items() if name != MANIFEST}


@pytest.fixture(params=["exchanged", "renamed", "working directory"])
def out(request, tmp_path, monkeypatch):
    """A folder with an earlier result, for each of the ways in which one is replaced."""
    folder = tmp_path / "out"
    write(folder, {"summary.json": "old", "states/pipes.csv": "old", "details/year.csv": "old"})
    if request.param == "renamed":
        monkeypatch.setattr(folders.sys, "platform", "darwin")
    if request.param == "working directory":
        monkeypatch.chdir(folder)
    return folder


def test_a_new_result_replaces_all_of_the_old_one(out):
    write(out, {"summary.json": "new", "states/pipes.csv": "new"})
    assert texts(out) == {"summary.json": "new", "states/pipes.csv": "new"}
    assert [path.name for path in out.parent.iterdir()] == ["out"]


def test_the_users_files_in_a_result_folder_stay(out):
    (out / "drafts").mkdir()
    (out / "notes.txt").write_text("mine")
    (out / "details/mine.csv").write_text("mine")
    (out / "link").symlink_to("nowhere")
    write(out, {"summary.json": "new"})
    assert texts(out) == {"summary.json": "new", "notes.txt": "mine", "details/mine.csv": "mine"}
    assert (out / "drafts").is_dir() and (out / "link").is_symlink()


def test_a_users_file_is_not_overwritten(out):
    (out / "report.html").write_text("mine")
    before = contents(out)
    with pytest.raises(InputError, match="report.html is in the way"):
        write(out, {"summary.json": "new", "report.html": "new"})
    assert contents(out) == before


def test_nothing_is_written_through_a_link(out, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (out / "more").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="more is in the way"):
        write(out, {"more/pipes.csv": "new"})
    assert not any((tmp_path / "elsewhere").iterdir())


def test_a_manifest_cannot_reach_outside_its_folder(out, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    (out / MANIFEST).write_text(f"../thesis.txt\n{tmp_path / 'thesis.txt'}\nsummary.json")
    write(out, {"summary.json": "new"})
    assert (tmp_path / "thesis.txt").read_text() == "mine"


def test_earlier_files_can_be_kept_and_are_still_ours(out):
    write(out, {"check.html": "new"}, keep_earlier=True)
    assert texts(out)["summary.json"] == "old"
    write(out, {"summary.json": "new"})
    assert texts(out) == {"summary.json": "new"}


def test_a_failure_leaves_the_earlier_result(out):
    before = contents(out.parent)
    with pytest.raises(KeyboardInterrupt), replacing(out) as staging:
        (staging / "summary.json").write_text("new")
        raise KeyboardInterrupt
    assert contents(out.parent) == before


@pytest.mark.parametrize(("step", "expected"), [("_flush", "old"), ("_swap", "old"), ("shutil.rmtree", "new")])
def test_a_kill_leaves_one_whole_result(tmp_path, step, expected):
    write(tmp_path / "out", {"a": "old", "b": "old"})
    script = f"""
import os, signal
from dhn_pyomo.results import folder
folder.{step} = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
with folder.replacing("out") as staging:
    (staging / "a").write_text("new"), (staging / "b").write_text("new")
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGKILL
    assert texts(tmp_path / "out") == {"a": expected, "b": expected}


def test_someone_elses_folder_or_file_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    with pytest.raises(InputError, match="did not write, such as summary.json"):
        check_writable(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        check_writable(tmp_path / "summary.json" / "out")


@pytest.mark.parametrize(("name", "expected"), [("../../etc", "_.._etc"), ("..", "unnamed"), ("Süd 2", "Süd_2")])
def test_a_name_is_one_path_component(name, expected):
    assert folder_name(name) == expected
