"""The dashboard inside a notebook. It is served by a thread of the kernel, and its workers end with that."""

import logging
import sys
import threading
from contextlib import ExitStack, closing
from html import escape
from typing import Self

import numpy as np
from werkzeug.serving import make_server

from robustsp.dashboard.app import start_app
from robustsp.dashboard.listening import listen
from robustsp.dashboard.services import open_services
from robustsp.dashboard.settings import read_settings
from robustsp.dataset import Dataset
from robustsp.errors import OptionError

_HOST = "127.0.0.1"
_running: list["Dashboard"] = []


class Dashboard:
    """A running dashboard. `url` is its address, and `stop()` or the end of a `with` block stops it."""

    def __init__(self, data: Dataset, port: int) -> None:
        # A fork server would run the user's script again, and lack the sets defined in it.
        own = {"redis_url": None, "in_notebook": True, "start_method": "spawn"}
        settings = read_settings().model_copy(update=own)
        logging.getLogger("werkzeug").setLevel(logging.WARNING)
        with ExitStack() as parts:
            listener = parts.enter_context(listen(_HOST, port))
            services = open_services(settings, {str(data.name).strip()[:64] or "data": data})
            parts.enter_context(closing(services.jobs))
            app = start_app(services)
            server = make_server(_HOST, port, app.server, threaded=True, fd=listener.fileno())
            thread = threading.Thread(target=server.serve_forever, name="robustsp-server", daemon=True)
            thread.start()
            parts.callback(thread.join)
            parts.callback(server.shutdown)
            self._parts = parts.pop_all()
        self._data, self._port = data, listener.getsockname()[1]
        outer, inner = app.config.requests_pathname_prefix, app.config.routes_pathname_prefix
        # Behind the notebook server's proxy, the address is a path on the notebook's own host.
        self.url: str = f"http://{_HOST}:{self._port}{inner}" if outer == inner else outer
        _running.append(self)

    def stop(self) -> None:
        """End the server and its workers."""
        if self in _running:
            _running.remove(self)
            self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"Dashboard({self._data.name!r}, {f'at {self.url}' if self in _running else 'stopped'})"


def explore(data: Dataset, *, port: int = 0, height: int = 850) -> Dashboard:
    """Show the dashboard for a dataset that is held in memory, below a notebook's cell.

    It runs in the background until it is stopped or Python ends. Outside a notebook, open its `url`.

    Parameters
    ----------
    data
        What the pages open on. A second call with the same data shows the same dashboard again.
    port
        The port to listen on, at 127.0.0.1. The default is any free one.
    height
        The height of the frame, in pixels.

    Returns
    -------
    The running dashboard, with its address as `url`, and `stop()`. It is also a context manager.

    Raises
    ------
    OptionError
        If `data` is not a dataset, the port is in use, or a setting in the environment cannot be used.

    Examples
    --------
    >>> import robustsp as rsp
    >>> with rsp.explore(rsp.Dataset.from_arrays("aa", "bb", [[1, 4], [7, 4], [3, 5]])) as dashboard:
    ...     dashboard.url
    'http://127.0.0.1:.../'
    """
    if not isinstance(data, Dataset):
        raise OptionError(f"Expected a Dataset, such as load('sample'), not a {type(data).__name__}.")
    same = (each for each in _running if port in (0, each._port) and _are_alike(each._data, data))
    dashboard = next(same, None) or Dashboard(data, port)
    if (ipython := sys.modules.get("IPython")) and ipython.get_ipython():
        address = escape(dashboard.url)
        frame = (
            f'<iframe src="{address}" title="robustsp" width="100%" height="{escape(str(height))}" '
            f'style="border: 0" allow="clipboard-write"></iframe>'
            f'<a href="{address}" target="_blank">Open it in a tab of its own</a>'
        )
        ipython.display.display({"text/html": frame, "text/plain": dashboard.url}, raw=True)
    return dashboard


def _are_alike(one: Dataset, other: Dataset) -> bool:
    # A cell that runs again makes equal data, and should not leave another set of workers behind.
    return one is other or (
        (one.fingerprint, one.name, one.source, one.notice, one.simulated)
        == (other.fingerprint, other.name, other.source, other.notice, other.simulated)
        and np.array_equal(np.asarray(one.observed), np.asarray(other.observed))
        and one.network.arcs.equals(other.network.arcs)
        and one.network.nodes.equals(other.network.nodes)
    )
