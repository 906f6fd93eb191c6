"""Tells another system of red, silent and yellow houses, at least once each."""

import hmac
import json
import logging
import time

import httpx

from yure.errors import InputError
from yure.wording.notes import note
from yure_hub.store import alerts
from yure_hub.store.database import Database

_TIMEOUT_S = 10.0

_log = logging.getLogger(__name__)


def check_url(url: str, example: str) -> str:
    """Of a webhook or a node."""
    try:
        parts = httpx.URL(url.strip())
        usable = parts.scheme in ("http", "https") and parts.host and 0 < (parts.port or 1) < 65536
    except (httpx.InvalidURL, UnicodeError):
        usable = False
    if not usable or " " in url.strip():
        raise InputError(note("hub_commands.bad_address", url=url, example=example))
    return url.strip()


def deliver(db: Database, now_s: float) -> bool:
    """Posts one batch of the alerts that are due, worst first. True if there may be more."""
    rows = alerts.claim(db, now_s)
    with db.read() as connection:
        webhook = alerts.webhook(connection) if rows else None
    if webhook is None:
        return False
    url, secret = webhook
    body = json.dumps({"version": 1, "alerts": [json.loads(row.content) for row in rows]}).encode()
    signature = hmac.new(secret.encode(), body, "sha256").hexdigest()
    headers = {"Content-Type": "application/json", "Yure-Signature": f"sha256={signature}"}
    try:
        with httpx.stream("POST", url, content=body, headers=headers, timeout=_TIMEOUT_S) as answer:
            failure = "" if answer.is_success else f"it answered {answer.status_code}"
    except httpx.HTTPError as error:
        failure = str(error) or type(error).__name__
    if failure:  # without the address, which often holds a secret
        _log.warning("the webhook will be tried again: %s", failure)
    alerts.settle(db, rows, not failure, max(now_s, time.time()))
    return not failure
