"""No command destroys what is the user's, and output that cannot be written is explained."""

import io
import os
import re
import stat
import subprocess
import sys

import pytest

import robustsp as rsp
from robustsp.cli import main
from robustsp.cli.guard import RECORD, OutputDataset, OutputFile, OutputFolder
from robustsp.ingest.sources import aarhus
from tests.ingest.sources.servers import Repository, aarhus_files, blob_ids
from tests.studies.roads.made_up import bridge_town


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != RECORD}


def write(folder, files, command="study", reads=()):
    return OutputFolder(command, folder, files, reads).write(files)


def failing(error):
    yield "half"
    raise error


@pytest.mark.parametrize(
    ("error", "raised"),
    [(OSError(28, "No space left on device"), rsp.OptionError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_earlier_files_and_no_draft(tmp_path, error, raised):
    write(tmp_path, {"a.csv": "old", "b.csv": "old"})
    with pytest.raises(raised):
        write(tmp_path, {"a.csv": "new", "b.csv": failing(error)})
    assert contents(tmp_path) == {"a.csv": b"old", "b.csv": b"old"}
    assert "replacing" in write(tmp_path, {"a.csv": "new"})


def test_a_rerun_replaces_all_of_its_own_files_and_no_others(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert "replacing" not in write(tmp_path, {"a.csv": "old", "b.csv": "old"})
    write(tmp_path, {"c.csv": "scores"}, "reliability")
    assert write(tmp_path, {"a.csv": "new"}).endswith("replacing the earlier run's a.csv, b.csv.")
    assert contents(tmp_path) == {"a.csv": b"new", "c.csv": b"scores", "notes.txt": b"mine"}


def test_a_file_that_is_not_the_commands_own_stops_it(tmp_path):
    write(tmp_path, {"a.csv": "old", "b.csv": "old"})
    with pytest.raises(rsp.OptionError, match="was not written by 'robustsp backtest'"):
        OutputFolder("backtest", tmp_path, ["a.csv"], [])
    with pytest.raises(rsp.OptionError, match="is being read"):
        OutputFolder("study", tmp_path, ["a.csv"], [tmp_path / "b.csv"])
    out = OutputFolder("study", tmp_path, ["a.csv"], [])
    (tmp_path / "b.csv").write_text("edited")
    with pytest.raises(rsp.OptionError, match=r"b\.csv has changed since"):
        out.write({"a.csv": "new"})
    (tmp_path / RECORD).write_text("[1")
    with pytest.raises(rsp.OptionError, match=r"a\.csv was not written"):
        write(tmp_path, {"a.csv": "new"})
    assert contents(tmp_path) == {"a.csv": b"old", "b.csv": b"edited"}


def test_an_input_is_known_under_any_name(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path))
    town = rsp.save(rsp.Dataset.from_arrays(["a"], ["b"], [[2], [4]]), tmp_path / "datasets" / "town")
    (tmp_path / "link").symlink_to(town / "arcs.csv")
    (tmp_path / "twin").hardlink_to(town / "arcs.csv")
    for path in (town / "arcs.csv", town / "new.csv", tmp_path / "link", tmp_path / "twin"):
        for dataset in ("town", str(town)):
            with pytest.raises(rsp.OptionError, match="being read"):
                OutputFile(path, [dataset])


def test_a_dataset_is_replaced_only_by_the_command_that_made_it(tmp_path, capsys):
    for again in (False, True):
        out = OutputDataset("import", tmp_path / "town")
        rsp.save(rsp.Dataset.from_arrays(["a"], ["b"], [[2], [4]]), out.folder)
        out.saved()
        assert ("Replaced" in capsys.readouterr().out) == again
    with pytest.raises(rsp.OptionError, match="a dataset from 'robustsp import'"):
        OutputDataset("download", tmp_path / "town")


def test_a_link_stays_a_link_a_private_file_private_and_a_pipe_a_pipe(tmp_path, capsys):
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        OutputFile(tmp_path / "link", []).write("new")
        OutputFile(tmp_path / "pipe", []).write("piped")
        assert reader.read() == "piped"
    assert capsys.readouterr().err == f"Replaced {tmp_path / 'link'}.\n"
    assert (tmp_path / "link").is_symlink() and (tmp_path / "private").read_text() == "new"
    assert stat.S_IMODE((tmp_path / "private").stat().st_mode) == 0o600


# Each command that takes --out, and whether that names a folder.
COMMANDS = {
    "matrix town --from west --to east --workers 1": False,
    "reach town --from west --format csv": False,
    "reliability town": True,
    "study town --trip west east --sets ellipsoid:1 --workers 1 --no-cache": True,
    "backtest town --trip west east --departures 08:00 --workers 1": True,
    "import mine/arcs.csv mine/travel_time_min.csv": True,
    "download aarhus": True,
}


@pytest.mark.parametrize("command", COMMANDS)
def test_no_command_destroys_a_file_of_the_users(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    town, mine = rsp.save(bridge_town(4), "town"), tmp_path / "mine"
    mine.mkdir()
    (mine / "arcs.csv").write_text("arc,tail,head\nab,a,b\n")
    (mine / "travel_time_min.csv").write_text("scenario,ab\n1,5\n2,7\n")
    for notes in ("segments.csv", "summary.csv"):
        (mine / notes).write_text("my own")
    refused = (
        ["town/arcs.csv", "town/new.csv"]
        if not COMMANDS[command]
        else ["mine"] + ["town"] * ("town" in command)
    )
    before = contents(town), contents(mine)
    with Repository(aarhus_files()) as repository:
        monkeypatch.setenv("ROBUSTSP_AARHUS_URL", repository.url)
        for roads in aarhus.BLOB_IDS:
            monkeypatch.setitem(aarhus.BLOB_IDS, roads, blob_ids(repository.files)[roads])
        for out in refused:
            assert main([*command.split(), "--out", out]) == 2
            assert "%|" not in (said := capsys.readouterr().err) and out in said  # No bar, so no work.
        assert (contents(town), contents(mine), repository.requests) == (*before, [])
        for again in (False, True):
            assert main([*command.split(), "--out", "results"]) == 0
            assert bool(re.search("Replaced|replacing", "".join(capsys.readouterr()))) == again


def test_output_in_cp1252_spells_what_it_lacks(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main(["reliability", "--help"])
    assert b"lambda, Gamma" in sys.stdout.buffer.getvalue()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_is_named(unbuffered):
    command, variables = [sys.executable, "-m", "robustsp", "--help"], {"PYTHONUNBUFFERED": unbuffered}
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, env=os.environ | variables)
    assert (done.returncode, done.stderr) == (
        2,
        b"robustsp: Cannot write the output: No space left on device.\n",
    )
