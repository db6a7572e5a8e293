"""Real servers in processes of their own, on loopback."""

import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]


def wait_until(condition, what, seconds=120):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Program:
    """A process with a log, and a ROBUSTSP_HOME of its own unless `env` names one."""

    def __init__(self, command, folder, env=None, cwd=ROOT):
        folder.mkdir(parents=True, exist_ok=True)
        env = {**os.environ, "ROBUSTSP_HOME": folder / "home", "ROBUSTSP_TILES": "none", **(env or {})}
        self.home = Path(env["ROBUSTSP_HOME"])
        self._log = folder / "log.txt"
        with self._log.open("wb") as log:
            self.process = psutil.Popen(
                [str(word) for word in command],
                env={name: str(value) for name, value in env.items()},
                cwd=cwd,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()

    def log(self):
        return self._log.read_text(errors="replace")

    def family(self):
        return [self.process, *self.process.children(recursive=True)]

    def wait_for_log(self, pattern):
        def found():
            match = re.search(pattern, self.log())
            assert match or self.process.poll() is None, f"the process ended:\n{self.log()}"
            return match

        try:
            return wait_until(found, f"the log says {pattern}", seconds=240)
        except BaseException:
            self.stop()
            raise

    def stop(self):
        if self.process.poll() is not None:
            return
        family = self.family()
        self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            for process in filter(is_running, family):
                try:
                    process.kill()
                except psutil.NoSuchProcess:
                    continue


class Server(Program):
    """`robustsp serve`, or another command that prints its address. `url` has no closing slash."""

    def __init__(self, folder, data=(), env=None, command=None, cwd=ROOT):
        command = command or [sys.executable, ROOT / "app.py", "--port", "0"]
        super().__init__([*command, *(["--data", *data] if data else [])], folder, env, cwd)
        self.url = self.wait_for_log(r"http://127\.0\.0\.1:\d+(?=\D)")[0]
