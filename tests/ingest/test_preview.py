"""What a file is taken for, before anything is imported."""

import pytest

from robustsp.ingest.preview import preview
from tests.ingest.town import ARCS, LONG, NODES, WIDE


@pytest.mark.parametrize(
    ("content", "role", "column"),
    [
        (ARCS, "network", ("length_mi", "length in mi")),
        (NODES, "nodes", ("lon", "longitude")),
        (LONG, "observations", ("speed_mph", "reading")),
        (WIDE, "observations", ("1345", "an arc's readings")),
    ],
    ids=["arcs", "nodes", "long", "wide"],
)
def test_a_files_role_comes_from_its_columns(write, content, role, column):
    seen = preview(write("file.csv", content), unit="mph")
    assert (seen.role, seen.problem) == (role, "")
    assert column in seen.columns
    assert seen.rows[0] == content.splitlines()[1].split(",")


def test_a_problem_is_given_beside_the_columns(write):
    seen = preview(write("file.csv", LONG.replace("37.5", "fast")))
    assert "row 3, column 'speed_mph': 'fast' is not a number" in seen.problem
    assert len(seen.columns) == 3


def test_the_citys_files(shared_data):
    for path in (shared_data / "chicago-portal").iterdir():
        seen = preview(path)
        if path.name == "regions.csv":
            assert "regions, not of road segments" in seen.problem
        else:
            role = "network" if path.name.startswith("segments") else "observations"
            assert (seen.role, seen.problem) == (role, ""), path.name
