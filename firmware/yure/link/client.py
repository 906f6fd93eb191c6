"""One request to the hub, with the standard library alone, which keeps the node small."""

import http.client
import ipaddress
import urllib.error
import urllib.request
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

import msgspec

from yure.errors import InputError, YureError
from yure.link.messages import MAX_MESSAGE_BYTES, MEDIA_TYPE, HubReply
from yure.wording.notes import note

_TIMEOUT_S = 30.0
_BUSY = (408, 429, 502, 503, 504)


class HubUnreachable(YureError):
    """Nothing can be sent for now."""


class HubRefusal(YureError):
    """The hub would not take this one message."""

    def __init__(self, status: int, reply: HubReply) -> None:
        super().__init__(f"the hub answered {status}: {(reply.error or 'no reason given')[:300]}")
        self.status = status
        self.reply = reply


def check_hub_url(url: str) -> str:
    """The address without a closing slash. A token must not cross a network in the clear."""
    url = url.strip().rstrip("/")
    try:
        parts = urlsplit(url)
        usable = parts.hostname and parts.port != 0 and url.isascii() and url.isprintable()
    except ValueError:
        usable = False
    if not usable or parts.scheme not in ("http", "https") or set(url) & set(" ?#@"):
        raise InputError(note("running.hub_address", url=url))
    if parts.scheme == "http" and not _is_loopback(url):
        raise InputError(note("running.needs_https", url=url))
    return url


class HubClient:
    def __init__(self, url: str) -> None:
        self._url = check_hub_url(url)
        proxies = urllib.request.ProxyHandler({} if _is_loopback(self._url) else None)
        self._opener = urllib.request.build_opener(proxies, _NoRedirect)

    def post(self, path: str, body: bytes, headers: Mapping[str, str] | None = None) -> HubReply:
        status, answer = self._exchange(path, body, {"Content-Type": MEDIA_TYPE, **(headers or {})})
        try:
            reply = msgspec.json.decode(answer, type=HubReply)
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            reply = HubReply()
        if status in _BUSY or 300 <= status < 400:
            raise HubUnreachable(f"{self._url} answered {status} {reply.error or ''}".strip())
        if status >= 400:
            raise HubRefusal(status, reply)
        if reply.stored is None:  # a Wi-Fi sign-in page answers 200 too
            raise HubUnreachable(note("running.not_a_hub", url=self._url))
        return reply

    def fetch(self, path: str, body: bytes, limit_bytes: int) -> bytes:
        """For a message whose answer is no acknowledgement."""
        status, answer = self._exchange(path, body, {"Content-Type": MEDIA_TYPE}, limit_bytes)
        if status != 200:
            raise HubUnreachable(
                note("running.hub_status", url=self._url, path=path, status=status)
            )
        return answer

    def _exchange(
        self, path: str, body: bytes, headers: dict[str, str], limit_bytes: int = MAX_MESSAGE_BYTES
    ) -> tuple[int, bytes]:
        # In pieces, the time-out holds for each, so a slow line can send a waveform.
        pieces = (body[at : at + 65536] for at in range(0, len(body), 65536))
        headers["Content-Length"] = str(len(body))
        request = urllib.request.Request(self._url + path, pieces, headers)
        try:
            try:
                response = self._opener.open(request, timeout=_TIMEOUT_S)
            except urllib.error.HTTPError as error:
                response = error
            with response:
                return response.status, response.read(limit_bytes)
        except (OSError, http.client.HTTPException, UnicodeError) as error:
            cause = getattr(error, "reason", error)
            raise HubUnreachable(
                note("running.hub_unreachable", url=self._url, cause=cause)
            ) from None


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *args: Any, **options: Any) -> None:
        return None


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
