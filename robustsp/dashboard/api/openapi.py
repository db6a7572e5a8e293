"""The API's description, in OpenAPI 3.1: its keys from the table of options, and its answers from models."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import InitVar
from typing import Any, NamedTuple, get_type_hints

from pydantic import BaseModel, create_model
from pydantic.json_schema import models_json_schema

from robustsp import measures, solvers
from robustsp._version import __version__
from robustsp.studies.reach.table import COLUMNS
from robustsp.trips import clock
from robustsp.trips.options import Option

Schema = dict[str, Any]
_REFERENCE = "#/components/schemas/{model}"
_ERRORS = {
    "400": "A key is unknown or missing, or its value cannot be used.",
    "422": "The values are good, but there is no answer: no route joins the places, say.",
    "429": "The server has as many jobs as it can take. Retry-After gives the seconds to wait.",
    "503": "No worker could answer in time. This too has Retry-After.",
    "default": "Any other error.",
}


def _model_of(record: Any, name: str, **as_json: Any) -> Any:
    """Take the explanation and the fields of one of the library's own records. JSON spells some otherwise."""
    words = inspect.cleandoc(record.__doc__).partition("\n\nExamples")[0]
    fields = {key: kind for key, kind in get_type_hints(record).items() if not isinstance(kind, InitVar)}
    return create_model(name, __doc__=words, **fields | as_json)


Error = create_model("Error", __doc__="The cause, and the key at fault.", error=str, key=str | None)
_Credit: Any = create_model("Credit", simulated=bool, source=str, notice=str)
_Asked: Any = create_model("Asked", data=str, set=str, size=float, avoid=list, notes=list[str])
_Split: Any = create_model("Split", window=str, split=str | None, train_share=float, seed=int, unmeasured=str)
_Damaged: Any = create_model("DamagedDataset", name=str, error=str)
_Summary: Any = _model_of(measures.Summary, "Summary")
_Proof: Any = _model_of(solvers.Route, "Proof")
_Planned: Any = _model_of(clock.Plan, "Planned", route=_Proof, depart=str, arrive_by=str, as_of=str | None)
_NUMBERS: Any = dict.fromkeys([*COLUMNS, "gain_low", "gain_high"], float | None)
_Figures: Any = create_model("Figures", **_NUMBERS)


class Dataset(_Credit):
    name: str
    nodes: int
    arcs: int
    scenarios: int
    first: str | None
    last: str | None


class _Trip(_Asked, _Credit):
    label: str
    origin: str
    destination: str
    via: list[Any]
    stops: list[str]
    arc_ids: list[Any]
    streets: list[str]
    measured_share: float
    distance_mi: float | None = None
    distance_km: float | None = None


class Route(_Split, _Trip, _Proof):
    __doc__ = _Proof.__doc__
    gap: float
    verdict: str
    in_sample: _Summary
    out_sample: _Summary | None


class Plan(_Trip, _Planned):
    __doc__ = _Planned.__doc__
    allow_minutes: int
    past_trips: int
    late_trips: int


class Place(_Figures):
    """A row of `robustsp.reach`, with the 95% interval of its held-out gain."""

    node: Any
    name: str
    status: str
    differs: bool
    within_limit: bool
    mostly_estimated: bool
    gain_estimated: bool


class Reach(_Split, _Asked, _Credit):
    place: str
    direction: str
    within: float | None
    on_time: float
    how_far: str
    where_caution_pays: str
    counts: dict[str, int]
    places: list[Place]


Datasets = create_model("Datasets", default=str, datasets=list[Dataset | _Damaged])


class Endpoint(NamedTuple):
    answer: Callable[..., Any]
    model: type[BaseModel]
    options: Collection[Option] = ()
    required: Collection[str] = ()


def openapi_document(base: str, endpoints: Mapping[str, Endpoint]) -> Schema:
    """Describe the API that is served under the path `base`."""
    models = [Error, *(endpoint.model for endpoint in endpoints.values())]
    schemas = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE)[1]
    return {
        "openapi": "3.1.0",
        "info": {"title": "robustsp", "version": __version__},
        "servers": [{"url": base}],
        "paths": {f"/{name}": {"get": _operation(endpoint)} for name, endpoint in endpoints.items()},
        "components": {"schemas": schemas["$defs"]},
    }


def _operation(endpoint: Endpoint) -> Schema:
    def response(description: str, model: type) -> Schema:
        schema = {"$ref": _REFERENCE.format(model=model.__name__)}
        return {"description": description, "content": {"application/json": {"schema": schema}}}

    errors = {status: response(meaning, Error) for status, meaning in _ERRORS.items()}
    return {
        "operationId": f"get{endpoint.model.__name__}",
        "summary": endpoint.answer.__doc__,
        "parameters": [_parameter(option, option.key in endpoint.required) for option in endpoint.options],
        "responses": {"200": response("The answer.", endpoint.model), **errors},
    }


def _parameter(option: Option, required: bool) -> Schema:
    schema: Schema = {"type": option.kind}
    if option.kind == "array":
        schema |= {"items": {"type": "string"}, "maxItems": option.bounds[1]}
    else:
        limits = zip(("minimum", "maximum"), option.bounds, strict=True)
        schema |= {name: limit for name, limit in limits if math.isfinite(limit)}
        schema |= {"enum": list(option.choices())} if option.choices() else {}
        default = "all" if option.key == "window" else option.read({})
        schema |= {} if default in (None, "") else {"default": default}
    words = f"{option.help[0].upper()}{option.help[1:]}."
    return {"name": option.key, "in": "query", "required": required, "schema": schema, "description": words}
