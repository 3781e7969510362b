"""The live view's server. The page asks for what is new, so a slow or closed browser holds up only itself.

Only the page itself is answered: the address holds a secret, and the Host of a request must be this computer, and its
Origin that very Host. The port may be any, since an SSH tunnel can change it.
"""

import contextlib
import hmac
import json
import math
import os
import re
import secrets
import socketserver
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from ..errors import InputError
from ..output import explain, printable
from .board import Board

HOST = "127.0.0.1"
PACE_S = 0.1  # the server waits, since a browser slows the timers of a page that is out of sight
LAST_LOOK_S = 1.5  # for an open page to learn that the session has ended
IDLE_S = 30
LONGEST_NOTE = 200
MOST_BODY_BYTES = 16384

_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
_ACTIONS = ("note", "remove_note", "acknowledge")
_FILES = {
    "": ("view.html", "text/html"),
    "view.css": ("view.css", "text/css"),
    **{name: (name, "text/javascript") for name in ("view.js", "charts.js", "ring.js")},
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name == "posix"  # on Windows it would let a second program take the port

    def __init__(self, board: Board, port: int) -> None:
        super().__init__((HOST, port), Handler)
        self.board, self.secret = board, secrets.token_urlsafe(16)
        self.was_watched, self.end_was_seen, self.is_closed = False, threading.Event(), False

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a browser may go at any moment
            super().handle_error(request, client_address)


class Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    timeout = IDLE_S
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        name = self._name()
        if name in _FILES:
            file, kind = _FILES[name]
            self._answer((resources.files(__package__) / "page" / file).read_bytes(), kind)
        elif name == "description":
            self._answer(json.dumps(self.server.board.description()).encode())
        elif name == "state":
            self._answer_state()
        elif name is not None:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        name = self._name()
        if name is None:
            return
        if name not in _ACTIONS or self.headers.get_content_type() != "application/json":
            self.send_error(HTTPStatus.UNSUPPORTED_MEDIA_TYPE if name in _ACTIONS else HTTPStatus.NOT_FOUND)
        elif self.server.board.has_ended and name != "acknowledge":
            self.send_error(HTTPStatus.GONE, "The session has ended")
        else:
            try:
                self._act(name)
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                self.send_error(HTTPStatus.BAD_REQUEST, f"A note is a text of 1 to {LONGEST_NOTE} characters")
            else:
                self._answer(b"{}")

    def log_message(self, format: str, *args: Any) -> None:
        """Standard error is for the session's warnings."""

    def _name(self) -> str | None:
        """What is asked for. None if the request has been refused."""
        if self.server.is_closed:  # a connection that was kept alive outlasts the server
            self.send_error(HTTPStatus.GONE, "The session has ended")
            return None
        host = self.headers["Host"] or ""
        secret, slash, name = self.path.partition("?")[0].removeprefix("/").partition("/")
        is_ours = _LOCAL_HOST.fullmatch(host) and self.headers["Origin"] in (None, f"http://{host}")
        if not (is_ours and hmac.compare_digest(secret.encode(), self.server.secret.encode())):
            self.send_error(HTTPStatus.FORBIDDEN, "Use the whole address that ischemon printed")
        elif not slash:  # the page names its parts from its own folder
            self._answer(b"", status=HTTPStatus.FOUND, Location=f"/{secret}/", Connection="close")
        else:
            return name
        return None

    def _answer_state(self) -> None:
        try:
            firsts = {name: int(first) for name, first in parse_qsl(urlsplit(self.path).query)}
        except ValueError:
            self.send_error(HTTPStatus.BAD_REQUEST)
            return
        self.server.was_watched, board = True, self.server.board
        time.sleep(PACE_S)
        state = board.state(firsts.get("entries", 0)) | {"rows": board.rows_since(firsts)}
        self._answer(json.dumps(state, allow_nan=False).encode())
        if state["headline"]["tone"] == "ended":
            self.server.end_was_seen.set()

    def _act(self, name: str) -> None:
        if not 0 < (size := int(self.headers["Content-Length"])) <= MOST_BODY_BYTES:
            raise ValueError
        board, body = self.server.board, json.loads(self.rfile.read(size))
        if name == "acknowledge":
            board.acknowledge(int(body["n_alarms"]))
        elif name == "remove_note":
            board.remove_note(str(body["text"]), _finite(body["time_s"]))
        elif isinstance(text := body["text"], str) and text.strip() and len(text) <= LONGEST_NOTE:
            board.note(printable(" ".join(text.split())), _finite(body["at_s"]) if "at_s" in body else None)
        else:
            raise ValueError

    def _answer(
        self, body: bytes, kind: str = "application/json", status: HTTPStatus = HTTPStatus.OK, **headers: str
    ) -> None:
        self.send_response(status)
        own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body)), **headers}
        for name, value in (own | _HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


def _finite(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError
    return float(value)


@contextlib.contextmanager
def serving(board: Board, port: int = 0, browser: bool = False) -> Iterator[str]:
    """Yield the page's address. With `browser` it is also opened, if a person is at a desktop."""
    try:
        server = Server(board, port)
    except OSError as error:
        raise InputError(f"the view cannot be served on port {port}: {explain(error)}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(PACE_S,), daemon=True).start()
        url = f"http://{HOST}:{server.server_address[1]}/{server.secret}/"
        try:
            if browser and _is_at_a_desktop():
                _open_in_browser(url)
            yield url
            if server.was_watched:
                server.end_was_seen.wait(LAST_LOOK_S)
        finally:
            server.is_closed = True
            server.shutdown()


def _is_at_a_desktop() -> bool:
    """Without a desktop, a browser for text would take over the terminal."""
    has_desktop = sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return bool(has_desktop) and sys.stderr.isatty()


def _open_in_browser(url: str) -> None:
    """From a process of its own, so that the browser neither writes into our output nor gets our Ctrl-C."""
    nowhere = subprocess.DEVNULL
    command = [sys.executable, "-I", "-m", "webbrowser", "-t", url]
    opener = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True)
    threading.Thread(target=opener.wait, daemon=True).start()
