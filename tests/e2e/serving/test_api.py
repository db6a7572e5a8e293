"""The JSON API. Every answer is checked against the server's own OpenAPI document."""

import json
import re
import shlex
import shutil

import pytest

import robustsp as rsp
from robustsp._paths import datasets_folder
from robustsp.cli import main
from robustsp.dashboard.jobs.tasks import BusyError, JobError
from robustsp.dashboard.trip.address import VIEW_DEFAULTS
from robustsp.trips.options import OPTIONS as KEYS
from tests.e2e.servers import ROOT

spec_validator = pytest.importorskip("openapi_spec_validator", reason="it is not installed")
OAS31Validator = pytest.importorskip("openapi_schema_validator").OAS31Validator

TRIP = {"data": "sample", "from": "Western & 95th", "to": "41.98149, -87.66962"}


def closed(schema):
    """Forbid the fields that a schema does not list, so that none goes undescribed."""
    if not isinstance(schema, dict):
        return schema
    strict = {"additionalProperties": False} if "properties" in schema else {}
    return {key: closed(value) for key, value in schema.items()} | strict


def validate(document, name, status, answer):
    responses = document["paths"].get(f"/{name}", document["paths"]["/route"])["get"]["responses"]
    schema = responses.get(str(status), responses["default"])["content"]["application/json"]["schema"]
    OAS31Validator(schema | {"components": closed(document["components"])}).validate(answer)


@pytest.fixture(scope="module")
def document(client):
    return client.get("/api/openapi.json").json


@pytest.fixture
def get(client, document):
    def call(name, query=None, status=200, **options):
        given = {key: value for key, value in (query or {}).items() if value is not None}
        response = client.open(f"/api/{name}", query_string=given, **options)
        assert (response.status_code, response.mimetype) == (status, "application/json"), response.text
        assert ("Retry-After" in response.headers) == (status in (429, 503))
        answer = json.loads(response.text, parse_constant=pytest.fail)
        validate(document, name, status, answer)
        return answer

    return call


def test_the_document_is_valid_and_has_every_key(document):
    spec_validator.validate(document)
    described = {key["name"] for path in document["paths"].values() for key in path["get"]["parameters"]}
    assert described == {*KEYS, "direction", "within", "format"}


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("route", {}),
        ("route", {"set": "budget", "size": 4, "window": "mornings", "split": "day", "via": ["12", "300"]}),
        ("route", {"set": "permutohull", "share": 1, "unit": "km", "avoid": "Halsted", "engine": "search"}),
        ("route", {"from": "12", "to": "12"}),
        ("route", {"window": "mornings", "unmeasured": "paper"}),
        ("reach", {"to": None, "window": "mornings", "within": 12, "on_time": 80, "avoid": "Halsted"}),
        ("reach", {"from": None, "window": "mornings", "within": 5, "share": 1}),
        ("plan", {"depart": "2017-05-08 07:45", "as_of": "2017-05-08 07:30"}),
        ("plan", {"depart": "mon 07:45"}),
        ("plan", {"arrive_by": "2017-05-08 09:00", "on_time": 80, "set": "interval", "via": "300"}),
    ],
)
def test_it_answers_as_the_command_line_does(get, capsys, name, query):
    flags = {"share": "train-share", "unit": "distance-unit"}
    words = [
        f"--{flags.get(key, key.replace('_', '-'))}={each}"
        for key, value in (TRIP | query).items()
        for each in (value if isinstance(value, list) else [value])
        if key != "data" and value is not None
    ]
    assert main([name, "sample", *words, "--format", "json"]) == 0
    assert get(name, TRIP | query) == json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("name", "key", "value", "cause"),
    [
        ("route", "data", "absent", "no dataset 'absent'"),
        ("route", "from", None, "missing"),
        ("route", "to", "48.85, 2.35", "km"),
        ("route", "to", ["1", "2"], "2 times"),
        ("route", "colour", "red", "unknown"),
        ("route", "set", "cube", "cube"),
        ("route", "size", "nan", "number"),
        ("route", "size", "", "number"),
        ("route", "window", "", "not a window"),
        ("route", "share", 2, "between 0 and 1"),
        ("route", "via", "Nowhere & Never", "Nowhere"),
        ("route", "compare", "perhaps", "perhaps"),
        ("route", "depart", "soon", "soon"),
        ("reach", "to", "12", "one place"),
        ("reach", "direction", "up", "up"),
        ("reach", "within", "-1", "limit"),
        ("reach", "colour", "red", "unknown"),
        ("plan", "depart", None, "arrive_by"),
        ("plan", "depart", "soon", "soon"),
        ("plan", "arrive_by", "1999-01-04 09:00", "1999"),
        ("plan", "depart", "2917-05-08 07:45", "2917"),
        ("plan", "on_time", 0.95, "from 50"),
    ],
)
def test_a_bad_value_is_named_and_never_replaced(get, name, key, value, cause):
    answer = get(name, TRIP | {key: value}, 400)
    assert answer["key"] == key and cause in answer["error"]


@pytest.mark.parametrize("as_of", ["soon", "2017-05-08 08:00"])
def test_a_bad_moment_to_plan_at_is_not_put_down_to_the_departure(get, as_of):
    assert get("plan", TRIP | {"depart": "2017-05-08 07:45", "as_of": as_of}, 400)["key"] == "as_of"


def test_reach_takes_a_pasted_address_and_gives_files(get, client):
    asked = TRIP | {"window": "mornings", "direction": "to", "within": 5, "view": "gain", "unit": "km"}
    assert get("reach", asked | {"to": "Nowhere & Never"}, 400)["key"] == "to"
    sentence = get("reach", asked)["how_far"]
    csv, geojson = (client.get("/api/reach", query_string=asked | {"format": f}) for f in ("csv", "geojson"))
    assert csv.mimetype == "text/csv" and sentence in csv.text
    assert geojson.json["features"][0]["properties"]["how_far"] == sentence


def test_other_errors_are_json_too(get):
    assert "openapi.json" in get("nowhere", status=404)["error"]
    assert "GET" in get("route", TRIP, 405, method="POST")["error"]
    assert "ROBUSTSP_PUBLIC" in get("route", TRIP, 403, headers={"Origin": "http://example.test"})["error"]


def test_the_keys_that_only_show_a_result_change_nothing(get):
    view = {"compare": "1", "others": "budget:4", "route": "", "told": "door", "traffic": "1"}
    assert view.keys() == VIEW_DEFAULTS.keys()
    assert get("route", TRIP | view) == get("route", TRIP)


def test_datasets_are_listed_and_an_answer_follows_their_files(get):
    stored, trip = datasets_folder(), {"data": "street", "from": "a", "to": "b"}
    street = rsp.Dataset.from_arrays("a", "b", [[1], [2], [3], [4]])
    try:
        for notice in ("Before.", "After."):
            street.notice = notice
            shutil.rmtree(stored / "street", ignore_errors=True)
            rsp.save(street, stored / "street")
            assert get("route", trip)["notice"] == notice
        assert "one-way" in get("route", trip | {"from": "b", "to": "a"}, 422)["error"].lower()
        assert get("plan", trip | {"depart": "mon 08:00"}, 400)["key"] == "data"
        (stored / "damaged").mkdir()
        (stored / "damaged" / "arcs.csv").touch()
        named = {each["name"]: each for each in get("datasets")["datasets"]}
        damaged, listed, sample = (named[name] for name in ("damaged", "street", "sample"))
        assert "error" in damaged and (listed["scenarios"], sample["simulated"]) == (4, True)
    finally:
        for name in ("street", "damaged"):
            shutil.rmtree(stored / name, ignore_errors=True)


@pytest.mark.parametrize(("error", "status"), [(BusyError, 429), (JobError, 503)])
def test_without_a_worker_it_says_when_to_come_back_and_still_answers_from_the_cache(
    get, client, monkeypatch, error, status
):
    def refuse(*_, **__):
        raise error("Not now.")

    known = get("route", TRIP)
    monkeypatch.setattr(client.services.jobs, "run", refuse)
    assert get("route", TRIP | {"seed": 7}, status)["error"] == "Not now."
    assert get("route", TRIP) == known


def test_what_the_time_limit_cut_short_says_so_and_is_not_kept(get, client, monkeypatch):
    trip, place = TRIP | {"engine": "search", "seed": 8}, {"from": "12", "window": "mornings", "within": 9}
    with monkeypatch.context() as patch:
        patch.setitem(vars(client.services.settings), "solve_seconds", 1e-9)
        assert not get("route", trip)["optimal"] and get("reach", place)["counts"]["unproven"]
    assert get("route", trip)["optimal"] and not get("reach", place)["counts"]["unproven"]


def test_the_manuals_examples_run(get):
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8").replace("\\\n", "")
    commands = re.findall(r"^curl .*/api/(\w+)(.*)", manual, re.MULTILINE)
    assert len(commands) == 4
    for name, flags in commands:
        get(name, dict(pair.split("=", 1) for pair in shlex.split(flags)[1::2]))
