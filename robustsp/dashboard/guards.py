"""What the server refuses, and the headers that it adds to every answer."""

import base64
import hashlib
import ipaddress
import re
from urllib.parse import urlsplit

import flask
from dash import Dash

from robustsp.dashboard import api
from robustsp.dashboard.settings import MEGABYTE, Settings

# Room for what a page sends back of its own state, such as a solved trip or a study.
_REQUEST_BYTES = 16 * MEGABYTE
_NOTEBOOKS = "localhost:* 127.0.0.1:* vscode-file: vscode-webview:"
_SET_BY_PROXIES = re.compile(
    r"forwarded|^via$|(real|client|connecting|remote)-?(ip|addr|host|port|user)|^x-original-|^cdn-loop$"
    r"|^(cf|x-amzn|x-envoy|x-azure|x-arr|tailscale|ngrok)-",
    re.IGNORECASE,
)
_INLINE_SCRIPT = re.compile(r"<script>(.*?)</script>", re.DOTALL)


def is_loopback(host: str) -> bool:
    """Say whether a host name or address can be reached from this machine only."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost" or host.lower().endswith(".localhost")


def guard(app: Dash, settings: Settings) -> None:
    """Add the checks and headers. Call it last: the policy lists the scripts that the app has by then."""
    # Uploads arrive in base64, which takes four bytes for every three.
    limit = _REQUEST_BYTES + (settings.max_upload_bytes * 4 // 3 if settings.uploads else 0)
    app.server.config["MAX_CONTENT_LENGTH"] = limit
    headers = {
        "Content-Security-Policy": _policy(app, settings),
        "X-Content-Type-Options": "nosniff",
        # OpenStreetMap's tile servers require a Referer. They get the origin, and not the trip.
        "Referrer-Policy": "strict-origin-when-cross-origin",
    }

    @app.server.before_request
    def refuse() -> flask.Response | None:
        if (flask.request.content_length or 0) > limit:
            return _refusal(413, f"The request is larger than this server's limit of {limit // MEGABYTE} MB.")
        if not settings.public and not _comes_from_this_machine(flask.request):
            return _refusal(
                403,
                "This server is for the user of its own machine, at 127.0.0.1. "
                "To serve others through a proxy, start it with ROBUSTSP_PUBLIC=on.",
            )
        return None

    @app.server.after_request
    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.update(headers)
        return response


def _comes_from_this_machine(request: flask.Request) -> bool:
    # A local server takes uploads, so a proxy, or a site whose name points at 127.0.0.1, must not reach it.
    if any(_SET_BY_PROXIES.search(name) for name, _ in request.headers):
        return False
    addresses = [f"//{request.host}", *([request.origin] if request.origin else [])]
    try:
        return all(is_loopback(urlsplit(address).hostname or "") for address in addresses)
    except ValueError:
        return False


def _policy(app: Dash, settings: Settings) -> str:
    digests = [
        hashlib.sha256(script.encode()).digest() for script in _INLINE_SCRIPT.findall(app.index_string)
    ]
    scripts = [*app.csp_hashes(), *(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)]
    return "; ".join(
        [
            "default-src 'self'",
            f"script-src 'self' {' '.join(scripts)}",
            "style-src 'self' 'unsafe-inline'",  # Plotly and Leaflet style their elements in place.
            f"img-src 'self' data: blob: {settings.tiles_origin or ''}".strip(),
            "font-src 'self' data:",
            "object-src 'none'",
            "base-uri 'self'",
            f"frame-ancestors 'self' {_NOTEBOOKS if settings.in_notebook else ''}".strip(),
        ]
    )


def _refusal(status: int, message: str) -> flask.Response:
    if flask.request.endpoint == "api":
        return api.refusal(status, message)
    return flask.Response(message + "\n", status, mimetype="text/plain")
