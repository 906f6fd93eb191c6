"""Reaches the node's service from a command on the same machine."""

import http.client
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlencode

import msgspec

from yure.errors import InputError, YureError
from yure.node.config import NodeSettings
from yure.provision.access import CODE_FILE, parse_access
from yure.wording.notes import note

T = TypeVar("T")

INSTALLED_CONFIG = "/etc/yure/node.toml"

_TIMEOUT_S = 60.0
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}


class NotRunningError(YureError):
    pass


class _Refusal(msgspec.Struct):
    error: str


def ask(settings: NodeSettings, tool: str, kind: type[T], **fields: str) -> T:
    """Calls a view of `yure.node.page.tools`."""
    host, port = _LOOPBACK.get(settings.http.host, settings.http.host), settings.http.port
    if port == 0:
        raise InputError(note("running.no_port"))
    headers = {"Authorization": _bearer(Path(settings.state) / CODE_FILE)}
    connection = http.client.HTTPConnection(host, port, timeout=_TIMEOUT_S)
    try:
        connection.request(
            "POST", f"/page/tool/{tool}", urlencode(fields, errors="replace"), headers
        )
        response = connection.getresponse()
        body = response.read()
        if response.status == 409:
            raise InputError(msgspec.json.decode(body, type=_Refusal).error)
        if response.status != 200:
            raise http.client.HTTPException(f"HTTP {response.status}")
        return msgspec.json.decode(body, type=kind)
    except (OSError, http.client.HTTPException, msgspec.DecodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise NotRunningError(
            note("running.no_answer", host=host, port=port, cause=cause)
        ) from None
    finally:
        connection.close()


def _bearer(path: Path) -> str:
    try:
        return parse_access(path.read_bytes()).bearer()
    except FileNotFoundError:
        raise NotRunningError(note("running.never_ran", folder=path.parent)) from None
    except PermissionError:
        raise InputError(note("running.needs_sudo", path=path)) from None
