"""A visitor of a node's page without a real browser, and bad news for the page to show."""

import re

from yure.model.result import Ground, Result
from yure.wording.notes import note


def damage(node, verdict="red", event="00000001-0000000a", intensity=6.2):
    reason = note("reason.residual", storey=1, axis="x", value=1 / 19, limit=1 / 20)
    reasons = (note("reason.incomplete"),) if verdict == "unknown" else (reason,)
    node.journal.event_began(event)
    node.journal.event_judged(event, 0, Result(verdict, reasons, ground=Ground(6.0, intensity)))


class Browser:
    def __init__(self, lead, code):
        self.client = lead.client()
        assert self.client.post("/page/sign-in", data={"code": code}).status_code == 303
        self.hidden = self.read("/") or self.read("/page/mqtt")

    def read(self, path):
        return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', self.text(path)))

    def text(self, path="/"):
        return self.client.get(path).text

    def post(self, path, **fields):
        return self.client.post(path, data=self.hidden | fields).status_code

    def shown(self):
        return re.findall(r'<section class="verdict ([\w ]+)', self.text())
