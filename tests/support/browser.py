"""Drive a report in Chromium, as a reader would."""

import shutil
from contextlib import contextmanager

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

# Where a place on the map lies in the window.
PIXEL = """([x, y]) => {
  const { view } = window.explorer.map;
  const corner = view.canvas_view.el.getBoundingClientRect();
  const { x_scale, y_scale } = view.frame;
  return [corner.left + x_scale.compute(x / 1000), corner.top + y_scale.compute(y / 1000)];
}"""


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=program, args=QUIET) as browser,
    ):
        yield browser


class Report:
    """An open page. `faults` has its errors, its warnings, and what it asked of any network."""

    def __init__(self, browser, path, width=1280, **options):
        self.page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        self.faults = []
        self.page.on("pageerror", self.faults.append)
        self.page.on("console", self._note_message)
        self.page.on("request", self._note_request)
        self._address = path.as_uri()
        self.page.goto(self._address)
        if options.get("java_script_enabled", True):
            self.page.locator("[data-ready]").wait_for(timeout=20_000)

    def _note_message(self, message):
        if message.type in ("error", "warning"):
            self.faults.append(message.text)

    def _note_request(self, request):
        if request.url != self._address and not request.url.startswith(("data:", "blob:")):
            self.faults.append(request.url)

    def pixel(self, place):
        self.page.locator("#map").scroll_into_view_if_needed()
        return self.page.evaluate(PIXEL, list(map(float, place)))

    def click(self, place):
        """Click a place on the map, and wait for the answer."""
        before = self.text("place-name")
        self.page.mouse.click(*self.pixel(place))
        self.wait_for_change("place-name", before)

    def wait_for_change(self, name, before):
        from playwright.sync_api import expect

        expect(self.page.locator(f"#{name}")).not_to_have_text(before)

    def text(self, name):
        return self.page.locator(f"#{name}").text_content()

    def table(self, name):
        """Return the rows of a table, each by its headings."""
        headings, *rows = self.page.locator(f"#{name} tr").evaluate_all(
            "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
        )
        return [dict(zip(headings, row, strict=True)) for row in rows]
