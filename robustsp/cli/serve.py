"""`robustsp serve`: the dashboard, for this machine unless told otherwise."""

import argparse
import contextlib
import errno
import logging
import signal
import socket

from robustsp.errors import OptionError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, default=8050, metavar="N", help="default 8050; 0 picks a free one"
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="the address to listen on (default 127.0.0.1); others can reach any other, so uploads and "
        "downloads are then off",
    )
    parser.add_argument(
        "--data",
        action="extend",
        nargs="+",
        default=[],
        metavar="FOLDER",
        help="dataset folders to offer, each under its last name; the page opens on the first",
    )


def run(arguments: argparse.Namespace) -> None:
    # The port first, so that a busy one is reported before the slow imports.
    with _listen(arguments.host, arguments.port) as listener:
        _serve(listener, arguments.data)


def _serve(listener: socket.socket, folders: list[str]) -> None:
    from werkzeug.serving import make_server

    from robustsp.dashboard.app import create_app, warm_up
    from robustsp.dashboard.guards import is_loopback
    from robustsp.dashboard.services import open_services
    from robustsp.dashboard.settings import read_settings

    host, port = listener.getsockname()[:2]
    services = open_services(read_settings(folders, public=not is_loopback(host)))
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # A line for each poll would bury any error.
    with contextlib.closing(services.jobs):
        server = make_server(host, port, create_app(services).server, threaded=True, fd=listener.fileno())
        warm_up(services.settings, services.datasets)
        services.jobs.start()
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        address = f"[{host}]" if ":" in host else host
        print(f"robustsp is serving at http://{address}:{port}/ (Ctrl-C stops it)", flush=True)
        server.serve_forever()


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise OptionError(f"There is no port {port}. Give one from 1 to 65535, or 0 for any free one.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=256)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise OptionError(
                f"Port {port} is in use, perhaps by another robustsp. Stop that, or pass another --port."
            ) from None
        raise OptionError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Pass another --host or --port."
        ) from None
