"""Where bytes come from and go to: a standard stream, a file or pipe, TCP, or a serial port."""

import contextlib
import errno
import os
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple
from urllib.parse import urlsplit

from ..errors import InputError
from ..extras import require
from ..output import explain

READ_BYTES = 1 << 16
POLL_S = 0.1
CONNECT_S = 10
PROBE_S = 2
FAREWELL_S = 5  # for a TCP peer that has all our bytes to close its side

Write = Callable[[bytes], object]


class Reader(NamedTuple):
    """`read` gives None for nothing yet and no bytes at the end, and raises if the link breaks.

    `can_wait` says that the sender is held back while nobody reads. A serial port loses bytes instead.
    """

    read: Callable[[], bytes | None]
    close: Callable[[], object] = lambda: None
    can_wait: bool = True


def open_reader(address: str, baud: int, probe: bool = False) -> Reader:
    """`address` is - for standard input, a file or named pipe, socket://HOST:PORT, or a port as pyserial names it.

    With `probe`, a TCP peer that has vanished without a word counts as a broken link.
    """
    if address == "-":
        descriptor = sys.stdin.fileno()
        return Reader(lambda: os.read(descriptor, READ_BYTES), can_wait=not os.isatty(descriptor))
    if is_tcp(address):
        connection = _connect(address)
        connection.settimeout(POLL_S)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, probe)
        for name in ("TCP_KEEPIDLE", "TCP_KEEPINTVL"):
            with contextlib.suppress(AttributeError, OSError):  # not every system has them
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), PROBE_S)

        def receive() -> bytes | None:
            with contextlib.suppress(TimeoutError):
                return connection.recv(READ_BYTES)
            return None

        return Reader(receive, connection.close)
    if not is_serial(address):
        file = Path(address).open("rb", buffering=0)  # noqa: SIM115
        return Reader(lambda: file.read(READ_BYTES), file.close)
    port = _open_port(address, baud)
    # Asking for more than has come would lose that part if the port then went away.
    return Reader(lambda: port.read(port.in_waiting or 1) or None, port.close, can_wait=False)


@contextlib.contextmanager
def writing(address: str, baud: int) -> Iterator[Write]:
    """As `open_reader`, with - for standard output. A file is never written over."""
    if address == "-" or Path(address).is_fifo():
        with contextlib.nullcontext(sys.stdout.buffer) if address == "-" else Path(address).open("wb") as file:
            yield lambda data: _write_to_pipe(file, data)
    elif Path(address).is_file():
        raise InputError(f"{address}: is a file, not a port; to write a file, redirect standard output")
    elif is_tcp(address):
        with _connect(address) as connection, _breaks_named(address), _delivering(connection):
            yield connection.sendall
    else:
        with _open_port(address, baud) as port, _breaks_named(address), _dropping_replies(port):
            yield port.write
            port.flush()


def is_serial(address: str) -> bool:
    return not (address == "-" or is_tcp(address) or Path(address).is_file() or Path(address).is_fifo())


def is_tcp(address: str) -> bool:
    return address.lower().startswith("socket://")


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports a pipe whose reader has gone as an invalid argument."""
    return isinstance(error, ConnectionError) or error.errno == errno.EINVAL


def _write_to_pipe(file: IO[bytes], data: bytes) -> None:
    try:
        file.write(data)
        file.flush()
    except OSError as error:
        if is_closed_pipe(error):
            raise BrokenPipeError from None
        raise


def _connect(address: str) -> socket.socket:
    """pyserial's own socket handler drops what arrives right after connecting, and just before a disconnection."""
    try:
        url = urlsplit(address)
        if not (url.hostname and url.port):
            raise ValueError("write it as socket://HOST:PORT")
        return socket.create_connection((url.hostname, url.port), CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: cannot connect: {explain(error)}") from None


@contextlib.contextmanager
def _dropping_replies(port: Any) -> Iterator[None]:
    """A device whose replies nobody reads stops reading in its turn."""
    done = threading.Event()

    def listen() -> None:
        with contextlib.suppress(OSError):  # the writer learns of a broken link by itself
            while not done.is_set():
                port.read(port.in_waiting or 1)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    try:
        yield
    finally:
        done.set()
        listener.join()


@contextlib.contextmanager
def _delivering(connection: socket.socket) -> Iterator[None]:
    """Reads whatever the peer says, and waits for it to take all. Closing with bytes unread would reset the link."""
    errors: list[OSError] = []

    def listen() -> None:
        try:
            while connection.recv(READ_BYTES):
                continue
        except OSError as error:
            errors.append(error)

    connection.settimeout(None)
    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    try:
        yield
        connection.shutdown(socket.SHUT_WR)
        while _n_unsent(connection) and not errors:
            if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, os.strerror(code))
            time.sleep(POLL_S / 10)
        listener.join(FAREWELL_S)
        if errors:
            raise errors[0]
    finally:
        with contextlib.suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)  # wakes the listener


def _n_unsent(connection: socket.socket) -> int:
    """Bytes that the peer has not acknowledged, where the system tells."""
    if sys.platform != "linux":
        return 0
    import fcntl
    import termios

    return int(struct.unpack("i", fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4)))[0])


def _open_port(address: str, baud: int) -> Any:
    if os.name == "posix" and "://" not in address and not Path(address).exists():
        raise InputError(f"{address}: no such port or file")
    serial = require("serial", "live", "a serial port")
    try:
        return serial.serial_for_url(address, baudrate=baud, timeout=POLL_S, exclusive=True)
    except (OSError, ValueError, OverflowError) as error:
        if getattr(error, "errno", None) in (errno.EAGAIN, errno.EBUSY):
            raise InputError(f"{address}: is in use by another program") from None
        raise InputError(f"{address}: cannot be opened as a serial port: {explain(error)}") from None


@contextlib.contextmanager
def _breaks_named(address: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{address}: the link broke: {explain(error)}") from None
