"""Real servers in processes of their own, on loopback, for tests and benchmarks."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import psutil
import requests

ROOT = Path(__file__).parents[2]

Environment = Mapping[str, object] | None


def wait_until(condition: Callable[[], Any], what: str, seconds: float = 120) -> Any:
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting until {what}.")
        time.sleep(0.02)
    return value


def healthy(url: str) -> requests.Response:
    """Wait until a server can solve a route."""
    return wait_until(lambda: requests.get(f"{url}/health", timeout=400), "the server is healthy", 400)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_running(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def holds_port(processes: Sequence[psutil.Process], port: int) -> bool:
    return any(link.laddr.port == port for process in processes for link in process.net_connections())


def procfile_command(kind: str) -> list[str]:
    """Give the command that runs a line of the Procfile in this environment, on loopback."""
    lines = dict(line.split(": ", 1) for line in (ROOT / "Procfile").read_text().splitlines())
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return ["env", "HOST=127.0.0.1", f"PATH={path}", "sh", "-c", f"exec {lines[kind]}"]


def _default_interrupt() -> None:
    # A shell starts background programs with Ctrl-C ignored, and their children inherit that.
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Program:
    """A process with a log, and with no Redis and a ROBUSTSP_HOME of its own unless `env` names them."""

    def __init__(
        self, command: Sequence[object], folder: Path, env: Environment = None, cwd: Path = ROOT
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        own = {"ROBUSTSP_HOME": folder.resolve() / "home", "ROBUSTSP_TILES": "none", "REDIS_URL": ""}
        environment = {name: str(value) for name, value in {**os.environ, **own, **(env or {})}.items()}
        self.home = Path(environment["ROBUSTSP_HOME"])
        self._log = folder / "log.txt"
        with self._log.open("wb") as log:
            self.process = psutil.Popen(
                [str(word) for word in command],
                env=environment,
                cwd=cwd,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                preexec_fn=_default_interrupt if os.name == "posix" else None,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def log(self) -> str:
        return self._log.read_text(errors="replace")

    def family(self) -> list[psutil.Process]:
        return [self.process, *self.process.children(recursive=True)]

    def wait_for_log(self, pattern: str) -> re.Match[str]:
        def found() -> re.Match[str] | None:
            has_ended = self.process.poll() is not None
            match = re.search(pattern, self.log())
            if has_ended and not match:
                raise RuntimeError(f"The process ended:\n{self.log()}")
            return match

        try:
            return wait_until(found, f"the log says {pattern}", seconds=400)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        if self.process.poll() is not None:
            return
        family = self.family()
        self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            for process in filter(is_running, family):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()


class Server(Program):
    """`robustsp serve`, or another command that prints its address. `url` has no closing slash."""

    def __init__(
        self,
        folder: Path,
        data: Sequence[Path] = (),
        env: Environment = None,
        command: Sequence[object] | None = None,
        cwd: Path = ROOT,
    ) -> None:
        command = command or [sys.executable, ROOT / "app.py", "--port", "0"]
        super().__init__([*command, *(["--data", *data] if data else [])], folder, env, cwd)
        self.url = self.wait_for_log(r"http://127\.0\.0\.1:\d+(?=\D)")[0]
