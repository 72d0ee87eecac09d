"""What a window manager and a file manager send to a window, over the X protocol."""

import select
from contextlib import closing

from Xlib import X
from Xlib.display import Display
from Xlib.protocol import event

from tests.app.desktop import PATIENCE

_XDND_VERSION = 5


def press_close_button(display, window):
    with closing(Display(display)) as server:
        _send(server, window, "WM_PROTOCOLS", server.intern_atom("WM_DELETE_WINDOW"))


def drop_file(display, window, path):
    """Play the source's part in the XDND protocol, until the window has taken the file's name."""
    with closing(Display(display)) as server:
        source = server.screen().root.create_window(0, 0, 1, 1, 0, X.CopyFromParent)
        source.set_selection_owner(server.intern_atom("XdndSelection"), X.CurrentTime)
        uris, copy = map(server.intern_atom, ("text/uri-list", "XdndActionCopy"))
        _send(server, window, "XdndEnter", source.id, _XDND_VERSION << 24, uris)
        _send(server, window, "XdndPosition", source.id, 0, 300 << 16 | 300, X.CurrentTime, copy)
        _receive(server, X.ClientMessage)  # XdndStatus
        _send(server, window, "XdndDrop", source.id)
        asked = _receive(server, X.SelectionRequest)
        asked.requestor.change_property(asked.property, uris, 8, f"{path.as_uri()}\r\n".encode())
        names = "time", "requestor", "selection", "target", "property"
        asked.requestor.send_event(event.SelectionNotify(**{n: getattr(asked, n) for n in names}))
        _receive(server, X.ClientMessage)  # XdndFinished


def _send(server, window, name, *numbers):
    target = server.create_resource_object("window", int(window))
    data = 32, [*numbers, *[0] * (5 - len(numbers))]
    kind = server.intern_atom(name)
    target.send_event(event.ClientMessage(window=target, client_type=kind, data=data))
    server.sync()


def _receive(server, kind):
    server.sync()
    while server.pending_events() or select.select([server], [], [], PATIENCE)[0]:
        if (received := server.next_event()).type == kind:
            return received
    raise AssertionError("the window did not answer")
