"""A browser tab without the browser: it calls a server's callbacks as Dash's renderer does."""

import itertools
import json
import re
import time
from collections.abc import Iterator
from typing import Any

import requests

_TIMEOUT_SECONDS = 120


class Tab:
    """One load of the page. Values go in and come out under names such as "route-request.data"."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._session = requests.Session()
        self._session.trust_env = False
        page = self._session.get(url, timeout=_TIMEOUT_SECONDS).text
        config = re.findall(r'<script id="_dash-config"[^>]*>(.*?)</script>', page, re.DOTALL)[0]
        self._token = {"endId": json.loads(config)["end_id"]}
        self._callbacks = self._session.get(f"{url}/_dash-dependencies", timeout=_TIMEOUT_SECONDS).json()
        self._sequence = itertools.count(1)

    def call(self, output: str, values: dict[str, Any]) -> dict[str, Any]:
        """Run the callback that sets `output`, and return all that it sets."""
        *_, outputs = self.start(output, values)
        return outputs

    def start(self, output: str, values: dict[str, Any], sequence: int = 0) -> Iterator[dict[str, Any]]:
        """Send the first request now. The iterator polls, and gives progress, messages, then the outputs."""
        callback = next(c for c in self._callbacks if output in _names(c["output"]))
        outputs = [
            dict(zip(("id", "property"), n.split("."), strict=True)) for n in _names(callback["output"])
        ]
        body = {
            "output": callback["output"],
            "outputs": outputs if callback["output"].startswith("..") else outputs[0],
            "changedPropIds": list(values)[:1],
            "sequence": sequence or next(self._sequence),
        }
        first = self._post({**body, **_arguments(callback, values)}, {})
        return self._poll(first, {**body, **_arguments(callback, {})}, callback.get("background"))

    def _poll(self, answer: Any, body: Any, background: Any) -> Iterator[dict[str, Any]]:
        handles = {name: answer.get(name) for name in ("cacheKey", "job")}
        while "response" not in answer:
            time.sleep(background["interval"] / 1000)
            answer = self._post(body, handles)
            yield answer.get("progress", {}) | _flat(answer.get("sideUpdate", {}))
        yield _flat(answer["response"])

    def _post(self, body: Any, handles: dict[str, str]) -> Any:
        address, query = f"{self._url}/_dash-update-component", self._token | handles
        answer = self._session.post(address, params=query, json=body, timeout=_TIMEOUT_SECONDS)
        answer.raise_for_status()
        return answer.json() if answer.content else {"response": {}}


def _names(output: str) -> list[str]:
    return [name.partition("@")[0] for name in output.strip(".").split("...")]


def _arguments(callback: Any, values: dict[str, Any]) -> dict[str, Any]:
    return {
        kind: [{**spec, "value": values.get(f"{spec['id']}.{spec['property']}")} for spec in callback[kind]]
        for kind in ("inputs", "state")
    }


def _flat(by_id: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {f"{name}.{key}": value for name, values in by_id.items() for key, value in values.items()}
