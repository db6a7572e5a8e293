"""Every setting of a server, read once from the environment."""

import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError, field_validator

from robustsp._machine import core_count, memory_bytes
from robustsp.errors import OptionError

MEGABYTE = 1 << 20
# With room for data, and for a hard solve. A forked worker shares its libraries with the others.
_SERVER_MB, _WORKER_MB = 500, {"forkserver": 100, "spawn": 300}
OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_TILE_ORIGIN = re.compile(r"https?://(\{s\}\.)?[A-Za-z0-9.-]+(:\d+)?(?=/)")

_Count = Annotated[int, Field(ge=1, le=10**9, description="a whole number from 1 up")]
_Megabytes = Annotated[_Count, AfterValidator(lambda count: count * MEGABYTE)]
_Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False, description="a number of seconds above 0")]
_Switch = Annotated[bool, Field(description="on or off")]


def _worker_count(known: dict[str, Any]) -> int:
    """Give a worker to each core and one besides, as far as the memory holds them."""
    room = (memory_bytes() // MEGABYTE - _SERVER_MB) // _WORKER_MB[known["start_method"]]
    return max(2, min(core_count() + 1, room))


class Settings(BaseModel, frozen=True, validate_default=True):
    """What a server offers and its limits. Each is ROBUSTSP_ and its name or alias in the environment."""

    public: _Switch
    uploads: _Switch = Field(default_factory=lambda known: not known["public"])
    downloads: _Switch = Field(default_factory=lambda known: not known["public"])
    tiles: str | None = Field(OPENSTREETMAP, description=f"'none' or an address like {OPENSTREETMAP}")
    tiles_credit: str = Field(
        default_factory=lambda known: "© OpenStreetMap contributors" if known["tiles"] else ""
    )
    max_upload_bytes: _Megabytes = Field(200, alias="upload_mb")
    max_stored_bytes: _Megabytes = Field(5000, alias="stored_mb")
    max_data_bytes: _Megabytes = Field(1024, alias="data_mb")
    max_pairs: _Count = Field(default_factory=lambda known: 1000 if known["public"] else 5000)
    start_method: Literal["forkserver", "spawn", "fork"] = Field(
        # On macOS no fork is safe once system libraries have loaded.
        default_factory=lambda: "forkserver" if sys.platform == "linux" else "spawn",
        description="forkserver or spawn",
    )
    workers: int = Field(default_factory=_worker_count, ge=2, le=1024, description="a whole number from 2 up")
    max_jobs: _Count = 200
    max_long_jobs: _Count = 2
    solve_seconds: _Seconds = 10
    job_seconds: _Seconds = 60
    long_job_seconds: _Seconds = 1800
    # These three are not read under that prefix.
    data_folders: tuple[Path, ...] = ()
    redis_url: str | None = Field(None, repr=False)
    in_notebook: bool = False

    @property
    def tiles_origin(self) -> str | None:
        """The tile server, as a content security policy names it."""
        origin = _TILE_ORIGIN.match(self.tiles or "")
        return origin[0].replace("{s}", "*") if origin else None

    @field_validator("tiles")
    @classmethod
    def _check_tiles(cls, address: str) -> str | None:
        if address.lower() == "none":
            return None
        if not _TILE_ORIGIN.match(address) or not all(re.search(rf"\{{-?{a}\}}", address) for a in "xyz"):
            raise ValueError
        return address

    @field_validator("start_method")
    @classmethod
    def _fork_safely(cls, method: str) -> str:
        # The server has threads, so only a fork server may fork.
        return "forkserver" if method != "spawn" and hasattr(os, "fork") else "spawn"


def read_settings(
    data_folders: Sequence[str | Path] = (),
    *,
    public: bool = False,
    environ: Mapping[str, str] = os.environ,
) -> Settings:
    """Read the environment. `public` says if others can reach the server; ROBUSTSP_PUBLIC overrides it."""
    fields = {field.alias or name: field for name, field in Settings.model_fields.items()}
    given = {key: text for key in fields if (text := environ.get(f"ROBUSTSP_{key.upper()}", "").strip())}
    folders = [*data_folders, *filter(None, environ.get("ROBUSTSP_DATA", "").strip().split(os.pathsep))]
    url = environ.get("REDIS_URL", "").strip()
    if url and not url.startswith(("redis://", "rediss://")):
        # The value is not repeated, because it may hold a password.
        raise OptionError("REDIS_URL must start with redis:// or rediss://. Unset it to use one machine.")
    paths = dict.fromkeys(Path(os.path.abspath(os.path.expanduser(folder))) for folder in folders)
    others = {"data_folders": tuple(paths), "redis_url": url or None, "in_notebook": False}
    try:
        return Settings.model_validate({"public": public} | given | others)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        wanted = fields[key].description
        raise OptionError(
            f"ROBUSTSP_{key.upper()} is {given[key][:40]!r}. Give {wanted}, or unset it."
        ) from None
