"""A phone's browser. YURE_SCREENSHOTS names a folder that receives a picture of every look."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

WAIT_MS = 120_000
# Of a document that was loaded after the one whose address had the code.
_SIGNED_IN = """() => {
  const [came] = performance.getEntriesByType("navigation");
  return document.readyState == "complete" && !came.name.includes("#");
}"""


class Phone:
    def __init__(self, page, name, folder):
        self.page, self._name, self._folder, self._count = page, name, folder, 0

    def look(self, name):
        """Whatever is shown must fit the screen, and be worded."""
        page = self.page
        page.wait_for_load_state()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, name
        assert not re.search(
            r"\b(page|checks|report|node|status|plain|network)\.\w+_|None\b|安全",
            page.inner_text("main"),
        )
        self._count += 1
        if self._folder:
            path = Path(self._folder, f"{self._name}-{self._count:02}-{name}.png")
            page.screenshot(path=path, full_page=True)

    def scan(self, url):
        """Opens a label's address, and waits for the page that its code leads to."""
        page = self.page
        page.goto("about:blank")
        with page.expect_response("**/page/sign-in"):
            page.goto(url, wait_until="commit")
        page.wait_for_function(_SIGNED_IN)

    def press(self, selector):
        # Playwright can miss the load event of a report, so the page itself is asked.
        with self.page.expect_navigation(wait_until="commit"):
            self.page.click(selector)
        self.page.evaluate(
            """document.readyState == "complete"
            || new Promise(done => addEventListener("load", () => done()))"""
        )

    def findings(self, level):
        script = "all => all.map(e => e.dataset.subject + ' ' + e.dataset.finding.slice(7))"
        return set(self.page.locator(f".checks li.{level}").evaluate_all(script))


@contextmanager
def phone(browser, lang, name=""):
    size = {"width": 375, "height": 667}
    context = browser.new_context(
        viewport=size, is_mobile=True, has_touch=True, locale=lang, timezone_id="Asia/Tokyo"
    )
    context.set_default_timeout(WAIT_MS)
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
    yield Phone(page, lang + name, os.environ.get("YURE_SCREENSHOTS"))
    context.close()
    assert faults == []
