"""Hiding a port from the machine's other accounts, with Linux's namespaces.

Sail listens on TCP and asks for no password. So it listens in a network of its own, which has no
other member, and a relay joins it to a Unix socket in a folder that only its owner can enter.
"""

import ctypes
import os
import socket
import struct
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread

_NEW_USER, _NEW_NETWORK = 0x1000_0000, 0x4000_0000
_SET_INTERFACE_FLAGS, _UP = 0x8914, 1


def prepare() -> bool:
    """Gain the right to make networks, if the system gives it. No thread may exist yet."""
    if sys.platform != "linux":
        return False
    # Root needs no user namespace, and in one it could not read other accounts' files.
    if _succeeds(_leave_network):
        return True
    # Ubuntu makes the namespace and then refuses its use, so it is tried in a copy of the process.
    if not _succeeds(_become_own_user, _leave_network):
        return False
    _become_own_user()
    return True


@contextmanager
def hidden(listen: Callable[[], int], door: Path) -> Iterator[None]:
    """Call `listen`, which opens a loopback port, so that only the socket `door` leads to it.

    A network belongs to a thread and those that it starts. The process's other threads keep the
    machine's network, and can reach object storage.
    """
    door.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX) as entrance, ThreadPoolExecutor(1) as inside:
        entrance.bind(os.fspath(door))
        entrance.listen()
        inside.submit(_leave_network).result()
        inside.submit(_relay, entrance, inside.submit(listen).result())
        try:
            yield
        finally:
            entrance.shutdown(socket.SHUT_RDWR)


def _succeeds(*steps: Callable[[], None]) -> bool:
    if copy := os.fork():
        return os.waitpid(copy, 0)[1] == 0
    try:
        for step in steps:
            step()
        os._exit(0)
    finally:
        os._exit(1)


def _unshare(kind: int) -> None:
    if ctypes.CDLL(None, use_errno=True).unshare(kind):
        raise OSError(ctypes.get_errno(), "The system refused a namespace")


def _become_own_user() -> None:
    user, group = os.geteuid(), os.getegid()
    _unshare(_NEW_USER)
    Path("/proc/self/setgroups").write_bytes(b"deny")
    Path("/proc/self/uid_map").write_bytes(b"%d %d 1" % (user, user))
    Path("/proc/self/gid_map").write_bytes(b"%d %d 1" % (group, group))


def _leave_network() -> None:
    import fcntl

    _unshare(_NEW_NETWORK)
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))


def _relay(entrance: socket.socket, port: int) -> None:
    with suppress(OSError):  # the entrance was closed
        while True:
            client, _ = entrance.accept()
            Thread(target=_join, args=(client, port), daemon=True).start()


def _join(client: socket.socket, port: int) -> None:
    with suppress(OSError), client, socket.socket() as server:
        server.connect(("127.0.0.1", port))
        server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        replies = Thread(target=_copy, args=(server, client), daemon=True)
        replies.start()
        _copy(client, server)
        replies.join()


def _copy(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        while data := source.recv(1 << 20):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)
