import re
import socket
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.support import Desk

_READY = b"Z\0\0\0\5"  # ends the server's answer to each round trip


class Relay:
    """The network between Taskwave and the test's own PostgreSQL, which a test can break."""

    def __init__(self, target, url, folder):
        self._target, self._ends = target, []
        self.url = re.sub(r"host=[^&]*", f"host={folder}", url)
        self.down = False
        self.lose = None  # "commit" or "answer": what the next commit loses, along with its connection
        self.stays_down = False  # after that loss
        self.round_trips = 0
        self._joining = threading.Lock()  # or a connection being made would outlive a cut
        self._listener = socket.create_server(str(Path(folder, Path(target).name)), family=socket.AF_UNIX)
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        with self._joining:
            _shut(*self._ends)

    def close(self):
        _shut(self._listener, *self._ends)
        for end in (self._listener, *self._ends):
            end.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                with self._joining:
                    if self.down:
                        client.close()
                        continue
                    server, muted = socket.socket(socket.AF_UNIX), threading.Event()
                    server.connect(self._target)
                    self._ends += client, server
                for pump in (self._requests, self._answers):
                    threading.Thread(target=pump, args=(client, server, muted), daemon=True).start()

    def _requests(self, client, server, muted):
        with suppress(OSError):
            while data := client.recv(65536):
                if self.lose and b"COMMIT\0" in data:
                    lost, self.lose, self.down = self.lose, None, self.stays_down
                    if lost == "commit":
                        break
                    muted.set()
                server.sendall(data)
        _shut(client, server)

    def _answers(self, client, server, muted):
        with suppress(OSError):
            while (data := server.recv(65536)) and not (muted.is_set() and b"COMMIT\0" in data):
                self.round_trips += data.count(_READY)
                client.sendall(data)
        _shut(client, server)


def _shut(*ends):
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def relay(postgres, postgres_url):
    if not hasattr(socket, "AF_UNIX"):
        pytest.skip("needs Unix sockets")
    with ExitStack() as stack:
        # Under pytest's folder the path would be too long for a socket.
        found = Relay(postgres.socket, postgres_url, stack.enter_context(tempfile.TemporaryDirectory()))
        stack.callback(found.close)
        yield found


@pytest.fixture
def relayed(tmp_path, relay):
    """A plan on the far side of the relay."""
    with Desk(tmp_path, relay.url) as desk:
        yield desk


@pytest.fixture
def pg(tmp_path, postgres_url):
    """A plan on PostgreSQL alone."""
    with Desk(tmp_path, postgres_url) as desk:
        yield desk


@pytest.fixture
def schema(postgres_url):
    return f"taskwave_{postgres_url.rpartition('=')[2]}"
