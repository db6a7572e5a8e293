"""A class on one server: 30 users at once on the Procfile's `web` line, against one user alone.

A user over and over picks a trip, a set and a size, waits for the route and all its curves, and reads for a
few seconds. Most trips are new to the server, and one in four is the teacher's. Afterwards the library solves
every question again, to check that each user got the answer to their own.
"""

import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import requests

import robustsp as rsp
from benchmarks import instances
from benchmarks.common import Row, row
from robustsp.sets import Average, default_kinds, kind_named
from tests.e2e.servers import Server, healthy, procfile_command
from tests.e2e.tab import Tab

_USERS = 30
_READING_SECONDS = (2, 8)
_TEACHERS_SHARE = 0.25
_TRIPS = 5000


class _Visit(NamedTuple):
    """One question, its answer, and the seconds from asking to the route and to its last curve."""

    state: dict[str, str]
    answer: dict[str, Any]
    route_seconds: float
    curves_seconds: float


def run(out: Path, *, quick: bool) -> list[Row]:
    train = rsp.load("sample").window("mornings").split()[0]
    command = procfile_command("web") if os.name == "posix" else None
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        Server(Path(folder), env={"PORT": 0}, command=command) as server,
        ThreadPoolExecutor(_USERS) as threads,
    ):
        healthy(server.url)
        user = partial(_user, server.url, train, instances.trips(train, _TRIPS))
        user(0 if quick else 2, False, _USERS)  # The workers' first tasks are not one user's usual lot.
        alone = user(0 if quick else 8, False, _USERS + 1)
        crowd = threads.map(partial(user, 0 if quick else 120, not quick), range(3 if quick else _USERS))
        together = [visit for visits in crowd for visit in visits]
    wrong = sum(not _is_own_answer(train, visit) for visit in together)
    rows = [row(f"Load, {_USERS} users: errors and wrong answers", f"{wrong} in {len(together):,} trips")]
    for what, field in (("to the route", "route_seconds"), ("to the last curve", "curves_seconds")):
        one, many = (np.quantile([getattr(v, field) for v in visits], 0.95) for visits in (alone, together))
        ratio = f"{many / one:.1f}× one user's ({many:.2f} s against {one:.2f} s)"
        rows.append(row(f"Load: 95th percentile {what}", ratio))
    return rows


def _user(
    url: str, train: rsp.Dataset, pairs: list[Any], seconds: float, reads: bool, seed: int
) -> list[_Visit]:
    end, random, tab = time.monotonic() + seconds, np.random.default_rng(seed), Tab(url)
    visits: list[_Visit] = []
    while not visits or time.monotonic() < end:
        source, target = map(str, pairs[0 if random.random() < _TEACHERS_SHARE else random.integers(_TRIPS)])
        name = str(random.choice([name for name in default_kinds() if name != Average.name]))
        size = f"{random.choice(kind_named(name).grid(len(train))):g}"
        state = {"data": "sample", "window": "mornings", "from": source, "to": target}
        visits.append(_visit(url, tab, state | {"set": name, "size": size}))
        time.sleep(reads * random.uniform(*_READING_SECONDS))
    return visits


def _visit(url: str, tab: Tab, state: dict[str, str]) -> _Visit:
    started = time.perf_counter()
    came_first = "result" in requests.get(f"{url}/_route/first", state, timeout=120).json()
    first = time.perf_counter() - started
    answer = tab.call("route-answer.data", {"route-request.data": {"id": 1, "state": state}})
    last = time.perf_counter() - started
    return _Visit(state, answer["route-answer.data"], first if came_first else last, last)


def _is_own_answer(train: rsp.Dataset, visit: _Visit) -> bool:
    state = visit.state
    chosen = kind_named(state["set"])(float(state["size"]))
    best = rsp.solve(train, state["from"], state["to"], chosen, engine="search")
    return any(
        (got["set"], got["size"]) == (chosen.name, chosen.size)
        and np.isclose(got["objective"], best.objective)
        for got in visit.answer.get("result", {}).get("solutions", [])
    )
