"""`robustsp serve`, the Procfile, and what the server refuses."""

import json
import mimetypes
import os
import re
import socket

import pytest
import requests

import robustsp as rsp
from robustsp.cli import main
from robustsp.dashboard.app import create_app
from robustsp.trips.options import MOST_CLOSED
from tests.e2e.servers import (
    Program,
    free_port,
    healthy,
    holds_port,
    is_running,
    procfile_command,
    wait_until,
)
from tests.e2e.serving.probe import plan
from tests.e2e.tab import Tab
from tests.released.surface import FORMAT_2

posix_only = pytest.mark.skipif(os.name != "posix", reason="the Procfile needs a POSIX shell")
PROXY_HEADERS = """Forwarded X-Forwarded-For X-Forwarded-Host X-Forwarded-Proto X-Real-IP X-Client-IP
    True-Client-IP CF-Connecting-IP X-Original-URL Tailscale-User-Login"""


def page_text(url, path, search=""):
    return json.dumps(Tab(url).call("page.children", {"url.pathname": path, "url.search": search}))


def procfile(kind, folder, **env):
    return Program(procfile_command(kind), folder, env)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.test"},
        {"Origin": "http://example.test"},
        {"Via": "1.1 example.test"},
        *({name: "192.0.2.1"} for name in PROXY_HEADERS.split()),
    ],
    ids=lambda headers: next(iter(headers)),
)
def test_a_local_server_refuses_requests_on_behalf_of_others(client, headers):
    assert client.get("/").status_code == 200
    answer = client.get("/", headers=headers)
    assert (answer.status_code, "ROBUSTSP_PUBLIC" in answer.text) == (403, True)


def test_scripts_are_scripts_whatever_the_registry_says(client):
    mimetypes.add_type("text/plain", ".js")
    answer = create_app(client.services, []).server.test_client().get("/assets/robustsp.js", buffered=True)
    assert (answer.mimetype, answer.headers["X-Content-Type-Options"]) == ("text/javascript", "nosniff")


def test_an_unknown_page_says_so(server):
    assert "There is no page at /nowhere" in page_text(server.url, "/nowhere")


def test_a_folder_is_not_a_dataset_name(server, tmp_path, trip):
    rsp.save(rsp.Dataset.from_arrays([0], [1], [[1.0]] * 8), tmp_path / "private")
    assert "There is no dataset" in plan(server.url, **trip | {"data": str(tmp_path / "private")})["error"]
    for path in ("/study", "/method", "/data"):
        assert "There is no dataset" in page_text(server.url, path, f"?data={tmp_path / 'private'}")


def test_a_busy_port_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "is in use" in capsys.readouterr().err


@pytest.mark.parametrize(("folder", "message"), [("absent", "is not a folder"), (".", "arcs.csv")])
def test_a_folder_without_a_dataset_stops_the_start(tmp_path, capsys, folder, message):
    assert main(["serve", "--port", "0", "--data", str(tmp_path / folder)]) == 2
    assert message in capsys.readouterr().err


def test_connections_outlast_the_90_seconds_of_herokus_router():
    assert int(re.search(r"--keep-alive (\d+)", procfile_command("web")[-1])[1]) > 90


@posix_only
def test_the_procfile_serves_a_public_dashboard(tmp_path, trip):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    env = {
        "PORT": port,
        "FLASK_DEBUG": 1,
        "DASH_DEBUG": "true",
        "ROBUSTSP_DATA": FORMAT_2,
        "ROBUSTSP_WORKERS": 2,
    }
    with procfile("web", tmp_path, **env) as web:
        web.wait_for_log("Listening at")
        assert healthy(url).json() == {"status": "ok", "version": rsp.__version__}
        assert requests.get(url + "/health", headers={"Host": "example.test"}).json()["status"] == "ok"
        assert "result" in plan(url, **trip)
        assert "2,016 scenarios" in page_text(url, "/data"), "the served folder is the default"

        assert requests.get(url, {"avoid": ";".join(f"{arc:012}" for arc in range(MOST_CLOSED))}).ok

        damaged = web.home / "datasets" / "damaged"
        rsp.save(rsp.Dataset.from_arrays([0], [1], [[1.0]] * 8), damaged)
        (damaged / "dataset.json").write_text("{")
        said = [page_text(url, path, "?data=damaged") for path in ("/", "/plan", "/roads", "/study", "/data")]
        said += [
            requests.get(f"{url}/api/{path}").text for path in ("datasets", "route?data=damaged&from=0&to=1")
        ]
        assert all("dataset.json" in text and tmp_path.name not in text for text in said)

        index = requests.get(url)
        assert "default-src 'self'" in index.headers["Content-Security-Policy"]
        assert re.search(r'"ui":\s*false', index.text), "Dash's debug tools are off"
        library = requests.get(url + re.search(r'src="(/_dash-component-suites/[^"]+)', index.text)[1])
        assert "Content-Encoding" in library.headers
        assert int(library.headers["Content-Length"]) < len(library.content) / 2

        assert "download-start" not in page_text(url, "/data")
        with socket.create_connection(("127.0.0.1", port)) as connection:
            head = f"POST /_dash-update-component HTTP/1.1\r\nHost: x\r\nContent-Length: {17 << 20}\r\n\r\n"
            connection.sendall(head.encode())
            assert b" 413 " in connection.recv(100)

        family = web.family()
        assert len(family) > 4 and not holds_port(family[2:], port), "only gunicorn's two processes listen"
        web.process.kill()
        wait_until(lambda: not any(map(is_running, family)), "every process has ended")


@posix_only
@pytest.mark.parametrize(("kind", "message"), [("web", "ROBUSTSP_WORKERS"), ("worker", "needs REDIS_URL")])
def test_a_bad_setting_ends_a_procfile_line(tmp_path, kind, message):
    env = {"ROBUSTSP_WORKERS": "many"} if kind == "web" else {}
    with procfile(kind, tmp_path, PORT=0, **env) as program:
        assert program.process.wait(120) != 0
        assert message in program.log()
