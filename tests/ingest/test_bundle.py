"""Archives, folders and lists of files."""

import zipfile

import pytest

import robustsp as rsp
from robustsp.cli import main
from robustsp.ingest import bundle, limits
from tests.ingest.town import ARCS, LONG, NODES, WIDE, assert_town, notes

TOWN = {"1.csv": LONG, "2.csv": NODES, "3.csv": ARCS}


@pytest.fixture
def pack(tmp_path):
    def pack(files, name="export.zip", method=zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(tmp_path / name, "w", method) as archive:
            for member, content in files.items():
                archive.writestr(member, content)
        return tmp_path / name

    return pack


def test_each_file_gets_its_role_by_its_content(pack):
    extras = {"Contents.txt": "An export.\n", "map.png": b"\x89PNG", "counts.csv": "lanes,cars\n1,2\n"}
    archive = pack({**TOWN, **extras, "__MACOSX/._1.csv": b"\0\5\26\7", ".DS_Store": b"\0"})
    roles = {part.path.name: part.role for part in bundle.look([archive])}
    assert roles == {"1.csv": "observations", "2.csv": "nodes", "3.csv": "network"} | dict.fromkeys(
        extras, "unused"
    )
    data = rsp.import_data(archive)
    assert_town(data)
    assert "not used: Contents.txt, counts.csv, map.png" in notes(data)


def test_members_can_be_named_and_mixed_with_other_files(pack, write):
    archive = pack({f"in/{name}": text for name, text in TOWN.items()})
    assert_town(rsp.import_data(archive / "in/3.csv", archive / "in/1.csv"))
    assert_town(rsp.import_data(archive, write("wide_mph.csv", WIDE)))
    assert_town(rsp.import_data(None, archive))
    assert_town(rsp.import_data(write("arcs.csv", ARCS), pack({"1.csv": LONG}, "readings.zip")))


def test_two_exports_of_the_same_roads_are_read_as_one(pack):
    header, *rows = LONG.splitlines(keepends=True)
    halves = [header + "".join(rows[k : k + 3]) for k in (0, 3)]
    assert_town(
        rsp.import_data([pack({"a.csv": ARCS, "r.csv": it}, f"{k}.zip") for k, it in enumerate(halves)])
    )


def test_a_folder_can_be_imported_into_itself_again(write, tmp_path, capsys):
    for name, text in TOWN.items():
        write(name, text)
    for _ in range(2):
        assert main(["import", str(tmp_path), "--out", str(tmp_path / "town")]) == 0
    assert_town(rsp.load(tmp_path / "town"))
    assert main(["import", str(tmp_path), "--preview"]) == 0
    assert "1.csv: a row per reading" in capsys.readouterr().out


def test_no_members_name_leads_out_of_the_archive(pack, write, tmp_path):
    outside = write("outside.csv", "left alone")
    archive = pack({"../outside.csv": LONG, str(outside): NODES, "//C:\\..\\a.csv": ARCS})
    assert all(part.path.is_relative_to(archive) for part in bundle.look([archive]))
    assert_town(rsp.import_data(archive))
    assert (outside.read_text(), sorted(tmp_path.iterdir())) == ("left alone", [archive, outside])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "Found no network or readings"),
        ({**TOWN, "4.csv": ARCS + "5,3,1,,1\n"}, r"Both .*3\.csv and .*4\.csv could be the network"),
        ({**TOWN, "april.csv.gz": b"\x1f\x8b\x08\0"}, "april.csv.gz is damaged"),
        ({**TOWN, "./1.csv": LONG}, "holds two files named '1.csv'"),
        ({**TOWN, "more.zip": b"PK\5\6" + bytes(18)}, "more.zip is an archive"),
        ({**TOWN, "dataset.json": "{}"}, "is a dataset already"),
        ({"3.csv": ARCS}, "There are no observations"),
    ],
)
def test_an_archive_that_is_unclear_or_faulty_is_refused(pack, files, message):
    with pytest.raises(rsp.DataError, match=message):
        rsp.import_data(pack(files))


def test_a_table_that_cannot_be_read_stops_the_import_until_it_is_ignored(pack):
    archive = pack({**TOWN, "settings.csv": "name,length\nquick,5,0\n"})
    with pytest.raises(rsp.DataError, match=r"settings.csv, row 2.* pass ignore=\['settings.csv'\]"):
        rsp.import_data(archive)
    assert_town(rsp.import_data(archive, ignore=["settings.csv"]))


def test_a_damaged_archive(pack):
    archive = pack(TOWN, method=zipfile.ZIP_STORED)
    whole = archive.read_bytes()
    for damaged in (whole[:-40], whole.replace(b"37.5", b"73.5")):
        archive.write_bytes(damaged)
        with pytest.raises(rsp.DataError, match="damaged or cut short"):
            rsp.import_data(archive)


def test_the_limits_of_an_archive(pack, monkeypatch):
    with pytest.raises(rsp.DataError, match="another method than Deflate"):
        rsp.import_data(pack(TOWN, "1.zip", zipfile.ZIP_BZIP2))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(rsp.DataError, match=r"2\.zip unpacks to more than"):
        rsp.import_data(pack(TOWN, "2.zip"))
    monkeypatch.setattr(limits, "MAX_FILES", 2)
    with pytest.raises(rsp.DataError, match=r"3\.zip holds more than 2 files"):
        rsp.import_data(pack(TOWN, "3.zip"))


def test_the_rows_to_come_are_estimated_for_the_progress_bar(pack):
    archive = pack({"r.csv": "time,arc,minutes\n" + "2024-03-04 08:00,7,1\n" * 50_000})
    assert bundle.estimated_rows([archive / "r.csv"]) == pytest.approx(50_000, rel=0.01)


@pytest.mark.parametrize(
    ("content", "role"),
    [
        ("link_id,from,to,lanes\n1,a,b,2\n", "network"),
        ("link_id,from,to,surveyed,direction\n1,a,b,2024-03-04,1\n", "network"),
        ("link_id,from,to,traffic\n1,a,b,heavy\n", "network"),
        ("link_id,lanes\n1,2\n", "unused"),
        ("osmid,geometry\n1,POINT (10 50)\n", "unused"),
        ("time,link_id,v\n2024-03-04,1,2\n", "observations"),
    ],
)
def test_only_times_or_speeds_make_a_file_readings(write, content, role):
    assert bundle.look([write("file.csv", content)])[0].role == role
