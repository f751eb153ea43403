"""The pane in Chromium: Microsoft's own library over the stand-in for Excel in office/host.js."""

import contextlib
import json

from tests.service.support import OFFICE, PATIENCE


class Pane:
    def __init__(self, page):
        self.page = page

    def start(self):
        self.until("excel.ready && !document.querySelector('#news').textContent")

    def until(self, condition):
        self.page.wait_for_function(f"() => {condition}", polling=25)

    def set(self, **state):
        self.page.evaluate("text => void Object.assign(excel, JSON.parse(text))", json.dumps(state))

    def enter(self, address, rows, wait=True):
        # As text, since Playwright's own way with many values is slow.
        self.page.evaluate("text => excel.enter(...JSON.parse(text))", json.dumps([address, rows]))
        if wait:
            self.until("excel.idle()")

    def cells(self, addresses):
        return json.loads(self.page.evaluate("all => JSON.stringify(all.map(excel.cell))", addresses))

    def shown(self, formulas, sheet="Sheet1"):
        """What each of these gives, as its value and its error's message."""
        addresses = [f"{sheet}!Z{row}" for row in range(1, len(formulas) + 1)]
        self.enter(addresses[0], [[formula] for formula in formulas])
        return [(cell["value"], cell["message"]) for cell in self.cells(addresses)]

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def done(self, kind):
        """What Excel was last asked to do of this kind, which is then forgotten."""
        self.until(f"excel.done.some(([kind]) => kind === '{kind}')")
        return [what for done, what in self.page.evaluate("excel.done.splice(0)") if done == kind][-1]


@contextlib.contextmanager
def opened(browser, service):
    """Whatever is done in it, the pane must raise no error, break no policy and ask no other host."""
    page = browser.new_page(
        ignore_https_errors=True, reduced_motion="reduce", viewport={"width": 340, "height": 760}
    )
    faults, asked = [], []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
    page.on("request", lambda request: asked.append(request.url.removeprefix("blob:")))
    page.add_init_script(path=OFFICE / "host.js")
    page.add_init_script(f"localStorage['xlrisk.token'] ??= '{service.token}'")
    try:
        page.goto(f"{service.url}/office/pane.html")
        pane = Pane(page)
        pane.start()
        yield pane
    finally:
        page.close()
    assert not faults, faults[0]
    assert not [url for url in asked if not url.startswith((service.url, service.library_url))]
