"""Answers Ctrl-C during a solve as CP-SAT does: the search stops, and the best solution is returned.

CP-SAT's own handler is unsafe (see `Search`), and one in Python cannot run while CP-SAT has the main thread. But Python
writes the number of each signal to a *wake-up socket* as it comes, so a thread of ours listens there.
"""

import contextlib
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator

PRESSES_TO_EXIT = 3
"""As with CP-SAT, this is the way out of a search that does not stop."""
_NO_SOCKET = -1


@contextlib.contextmanager
def ctrl_c_calls(stop: Callable[[], None]) -> Iterator[None]:
    """Only the main thread may take signals, and only from a handler that Python can put back."""
    usual_handler = signal.getsignal(signal.SIGINT)
    if usual_handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: None)
    try:
        with _listening(stop):
            yield
    finally:
        signal.signal(signal.SIGINT, usual_handler)


@contextlib.contextmanager
def _listening(stop: Callable[[], None]) -> Iterator[None]:
    reader, writer = socket.socketpair()
    with reader, writer:
        writer.setblocking(False)
        reader.setblocking(True)  # whatever `socket.setdefaulttimeout` says
        usual_socket = signal.set_wakeup_fd(writer.fileno())
        listener = threading.Thread(target=_listen, args=(reader, stop, usual_socket), daemon=True)
        try:
            listener.start()
            yield
        finally:
            signal.set_wakeup_fd(usual_socket)
            writer.shutdown(socket.SHUT_WR)
            listener.join()


def _listen(reader: socket.socket, stop: Callable[[], None], usual_socket: int) -> None:
    presses = 0
    while number := reader.recv(1):
        if ord(number) == signal.SIGINT:
            presses += 1
            if presses == PRESSES_TO_EXIT:
                os._exit(1)
            stop()
        elif usual_socket != _NO_SOCKET:  # an event loop hears of its signals there
            with contextlib.suppress(OSError):
                os.write(usual_socket, number)
