"""A server and two Celery workers on a redis-server of the test's own."""

import contextlib
import secrets
import shutil
import subprocess

import pytest
import requests

import robustsp as rsp
from robustsp.cache import REDIS_HASH, open_cache
from robustsp.dashboard.jobs.remote import TASK, connect
from tests.e2e.servers import Program, Server, free_port, is_running, wait_until
from tests.e2e.serving.probe import SERVE, WORK, ask, ask_many, outcome, processes_in, waiting_message
from tests.e2e.tab import Tab

pytest.importorskip("celery", reason="celery is not installed")
redis = pytest.importorskip("redis", reason="redis is not installed")


class Cluster(contextlib.ExitStack):
    """Each program has a home of its own, so that they share nothing but Redis."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.port = folder, free_port()
        self.env = {"REDIS_URL": f"redis://127.0.0.1:{self.port}/0", "ROBUSTSP_WORKERS": 2}
        self._workers = []

    def start_redis(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", ""]
        self.redis = self.enter_context(Program(command, self.folder / "redis", cwd=self.folder))
        self.redis.wait_for_log("Ready to accept")

    def start_worker(self):
        folder = self.folder / f"worker-{len(self._workers)}"
        self._workers.append(self.enter_context(Program(WORK, folder, self.env)))
        return self._workers[-1]

    def workers(self, count=2):
        """Start workers until there are `count`."""
        while len(living := [worker for worker in self._workers if is_running(worker.process)]) < count:
            self.start_worker()
        for worker in living:
            worker.wait_for_log("is ready")
        return living

    def health(self):
        return requests.get(self.server.url + "/health", timeout=60)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    if shutil.which("redis-server") is None:
        pytest.skip("redis-server is not on PATH")
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.start_redis()
        cluster.server = cluster.enter_context(Server(cluster.folder / "web", env=cluster.env, command=SERVE))
        yield cluster


def test_cache_and_broker_take_both_spellings_of_an_unchecked_certificate(tmp_path):
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        pytest.skip("redis-server or openssl is not on PATH")
    sign = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem -out cert.pem"
    subprocess.run(sign.split(), cwd=tmp_path, check=True, capture_output=True)
    port, files = free_port(), "--tls-cert-file cert.pem --tls-key-file key.pem --tls-auth-clients no"
    command = f"redis-server --bind 127.0.0.1 --port 0 --tls-port {port} {files}"
    with Program(command.split(), tmp_path, cwd=tmp_path) as program:
        program.wait_for_log("Ready to accept")
        url = f"rediss://127.0.0.1:{port}/0"
        for word in ("CERT_NONE", "none"):
            celery, client, queue = connect(f"{url}?ssl_cert_reqs={word}")
            celery.send_task(TASK, retry=False)
            assert client.lpop(queue)
        for query in ("", "?ssl_cert_reqs=CERT_REQUIRED"):
            with pytest.raises(redis.ConnectionError, match="certificate"):
                connect(url + query)[1].ping()


def owner(process, workers):
    return next(worker for worker in workers if process in worker.family())


def test_a_job_waits_for_the_first_worker_and_says_so(cluster):
    assert cluster.health().status_code == 503
    job = ask_many(Tab(cluster.server.url), [{"say": "at last"}])
    assert "No worker" in waiting_message(job)
    cluster.workers()
    assert outcome(job) == ["at last"]
    assert cluster.health().json()["status"] == "ok"


def test_progress_errors_and_crashes_reach_the_page(cluster, held, gate):
    cluster.workers()
    tab = Tab(cluster.server.url)
    job = ask(tab, say="done", progress="half way", data="sample", **held)
    assert next(news["step.children"] for news in job if "step.children" in news) == "half way"
    gate.touch()
    assert outcome(job) == "done"
    assert outcome(ask(tab, fail="user")) == "No route leads there."
    assert "crashed" in outcome(ask(tab, fail="crash"))
    assert cluster.server.family() == [cluster.server.process], "nothing ran on the server's machine"


def test_a_task_that_nobody_wants_is_killed(cluster, held, mark):
    cluster.workers()
    tab = Tab(cluster.server.url)
    ask(tab, **held)
    (process,) = processes_in(mark)
    assert outcome(ask(tab, say="newer")) == "newer"
    wait_until(lambda: not is_running(process), "the task is killed")


def test_parts_spread_over_all_workers_and_one_may_be_stopped(cluster, held, gate, mark):
    workers = cluster.workers()
    job = ask_many(Tab(cluster.server.url), [{**held, "say": n} for n in range(5)])
    assert {owner(process, workers) for process in processes_in(mark, 2)} == set(workers)
    assert outcome(ask(Tab(cluster.server.url), say="quick")) == "quick"
    family = workers[0].family()
    workers[0].process.terminate()
    wait_until(lambda: not any(map(is_running, family)), "the worker has ended")
    gate.touch()
    assert outcome(job) == [0, 1, 2, 3, 4]


def test_a_dataset_that_only_the_server_has_is_solved_there(cluster, mark):
    cluster.workers(1)
    rsp.save(rsp.Dataset.from_arrays([0], [1], [[1.0], [2.0]]), cluster.server.home / "datasets" / "mine")
    assert outcome(ask(Tab(cluster.server.url), say="done", data="mine", mark=str(mark))) == "done"
    assert processes_in(mark)[0] in cluster.server.family()


def test_a_machine_that_dies_loses_no_part(cluster, held, gate, mark):
    workers = cluster.workers()
    job = ask_many(Tab(cluster.server.url), [{**held, "say": n} for n in range(3)])
    lost = owner(processes_in(mark)[0], workers)
    family = lost.family()
    lost.process.kill()
    wait_until(lambda: not any(map(is_running, family)), "the killed worker's processes have ended")
    gate.touch()
    assert outcome(job) == [0, 1, 2]


def test_the_cache_is_shared_and_keeps_to_its_limit(cluster, monkeypatch):
    monkeypatch.setenv("REDIS_URL", cluster.env["REDIS_URL"])
    monkeypatch.setenv("ROBUSTSP_CACHE_MB", "0.002")
    writer, reader = open_cache(), open_cache()
    for number in range(200):
        writer.set(f"key {number}", [number])
    assert reader.get("key 199") == [199]
    kept = redis.Redis(port=cluster.port, host="127.0.0.1").hvals(REDIS_HASH)
    assert 0 < sum(map(len, kept)) <= 0.002 * 2**20


@pytest.fixture
def small_redis(cluster):
    """Leave Redis 4 MB of room."""
    client = redis.Redis(port=cluster.port, host="127.0.0.1")
    client.config_set("maxmemory", client.info("memory")["used_memory"] + (4 << 20))
    yield client
    client.config_set("maxmemory", 0)


def test_the_cache_leaves_room_for_the_queue_and_makes_way(cluster, small_redis, monkeypatch):
    cluster.workers(1)
    monkeypatch.setenv("REDIS_URL", cluster.env["REDIS_URL"])
    cache = open_cache()
    for number in range(200):
        cache.set(f"large {number}", secrets.token_hex(40_000))
    assert open_cache().get("large 199") and small_redis.hlen(REDIS_HASH) < 100
    assert "errorstat_OOM" not in small_redis.info("errorstats")

    small_redis.config_set("maxmemory", small_redis.info("memory")["used_memory"] - (1 << 20))
    assert outcome(ask(Tab(cluster.server.url), say="done")) == "done"
    assert not open_cache().get("large 199")


def test_workers_outlive_a_full_redis_and_jobs_wait_for_room(cluster, small_redis, held, gate, mark):
    workers = cluster.workers(1)
    running = ask(Tab(cluster.server.url), say="running", **held)
    processes_in(mark)
    small_redis.config_set("maxmemory", 1)
    wait_until(lambda: "maxmemory" in cluster.health().json()["status"], "the server has noticed")
    new = ask(Tab(cluster.server.url), say="new")
    for polls in (running, new):  # A first message may date from before Redis was full.
        assert any("maxmemory" in (news.get("wait.children") or "") for news in polls)

    small_redis.config_set("maxmemory", 0)
    gate.touch()
    assert (outcome(running), outcome(new)) == ("running", "new")
    assert all(is_running(worker.process) for worker in workers) and cluster.health().ok
    assert "Traceback" not in "".join(worker.log() for worker in workers)


def test_work_goes_on_after_redis_comes_back_empty(cluster, held, gate, mark):
    cluster.workers(1)
    job = ask_many(Tab(cluster.server.url), [{**held, "say": "done"}])
    processes_in(mark)
    cluster.redis.stop()
    wait_until(lambda: "cannot reach Redis" in cluster.health().json()["status"], "the server has noticed")
    cluster.start_redis()
    gate.touch()
    assert outcome(job) == ["done"]
