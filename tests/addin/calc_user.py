"""Plays a user of the real Calc. LibreOffice's own Python runs this: a JSON line in, a JSON line out."""

import contextlib
import json
import queue
import re
import sys
import time

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException

PATIENCE = 300


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


class OnMainThread(unohelper.Base, XCallback):
    """Calc's windows may be read only from the thread that changes them."""

    def __init__(self, work):
        self.work, self.outcome = work, queue.SimpleQueue()

    def notify(self, _):
        self.outcome.put(self.work())


class User:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)

        def connected():
            with contextlib.suppress(NoConnectException):
                return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")

        self.context = wait_for(connected)
        self.desktop, self.ui = self.service("frame.Desktop"), self.service("ui.test.UITest")
        self.book, self.kept = None, []

    def service(self, name):
        return self.context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", self.context)

    def open(self, address):
        self.book = self.desktop.loadComponentFromURL(address, "_blank", 0, ())
        self.book.CurrentController.Frame.activate()

    def save_as(self, address, how):
        self.book.storeAsURL(address, [PropertyValue(Name=name, Value=value) for name, value in how.items()])

    def close_all(self):
        for document in list(self.desktop.Components):
            document.close(True)

    def cell(self, sheet, address):
        return self.book.Sheets.getByName(sheet).getCellRangeByName(address)

    def enter(self, sheet, address, formula):
        self.cell(sheet, address).setFormula(formula)
        return self.shown(sheet, address)

    def shown(self, sheet, address):
        return self.cell(sheet, address).String

    def type(self, address, text):
        """Without Enter, so that the cell is still being edited."""
        grid = self.ui.getTopFocusWindow().getChild("grid_window")
        grid.executeAction("SELECT", (PropertyValue(Name="CELL", Value=address),))
        grid.executeAction("TYPE", (PropertyValue(Name="TEXT", Value=text),))

    def menu(self):
        """Each item of the xlrisk menu in the window's own menu bar, with its command."""

        def items(menu):
            self.kept.append(menu)  # letting go of one empties it
            for item in map(menu.getItemId, range(menu.getItemCount())):
                if item:
                    label, inner = menu.getItemText(item).replace("~", ""), menu.getPopupMenu(item)
                    yield label, dict(items(inner)) if inner else menu.getCommand(item)

        layout = self.book.CurrentController.Frame.LayoutManager
        return dict(items(layout.getElement("private:resource/menubar/menubar").XMenuBar))["xlrisk"]

    def choose(self, *labels):
        command = self.menu()
        for label in labels:
            command = next(inner for text, inner in command.items() if text.startswith(label))
        frame = self.book.CurrentController.Frame
        frame.activate()
        self.service("frame.DispatchHelper").executeDispatch(frame, command, "", 0, ())

    def words(self, part):
        """The longest text of the box that is in front, if `part` is its "ok", or else that part's text."""

        def read():
            window = self.ui.getTopFocusWindow()
            if part not in window.getChildren():
                return ""
            if part != "ok":
                return {each.Name: each.Value for each in window.getChild(part).getState()}["Text"]
            seen = window.getHierarchy()
            return json.loads(max(re.findall(r'"Text":("(?:[^"\\]|\\.)*")', seen), key=len))

        look = OnMainThread(read)
        self.service("awt.AsyncCallback").addCallback(look, None)
        return look.outcome.get(timeout=PATIENCE)

    def box(self, typed=None):
        """Wait for a box, type in it if asked, and press OK. Gives its words."""
        words, window = wait_for(lambda: self.words("ok")), self.ui.getTopFocusWindow()
        if typed is not None:
            window.getChild("entry").executeAction("SET", (PropertyValue(Name="TEXT", Value=typed),))
        window.getChild("ok").executeAction("CLICK", ())
        wait_for(lambda: not self.words("ok"))
        return words

    def bar(self, start):
        """Wait for a bar above the sheet that starts so. Gives its words."""
        return wait_for(lambda: (words := self.words("secondary")).startswith(start) and words)

    def no_bar(self, name):
        wait_for(lambda: not self.book.CurrentController.hasInfobar(name))

    def selected(self):
        return self.book.CurrentController.Selection.AbsoluteName

    def others(self, count):
        """Wait for so many other documents. Gives the address of each, and its first sheet's cells."""

        def loaded():
            found = [each for each in self.desktop.Components if each != self.book and each.CurrentController]
            return found if len(found) == count else None

        return [
            (each.URL, each.Sheets[0].getCellRangeByName("A1:F40").DataArray) for each in wait_for(loaded)
        ]

    def quit(self):
        self.close_all()
        with contextlib.suppress(Exception):  # the connection ends with it
            self.desktop.terminate()


if __name__ == "__main__":
    user = User(sys.argv[1])
    for line in sys.stdin:
        action, *arguments = json.loads(line)
        print(json.dumps(getattr(user, action)(*arguments)), flush=True)
