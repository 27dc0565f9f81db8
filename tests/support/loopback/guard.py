"""Keeps a process that runs IBM's client from reaching anything but the tests' own server."""

import os

ALLOWED_PORT = "CPC_TEST_ALLOWED_PORT"  # the guard is on while this is set
HOST = "127.0.0.1"


class ForbiddenAddress(BaseException):
    """No Exception, so that no retry loop of the client swallows it."""


def refuse_others(event, arguments):
    """An audit hook. Look-ups are refused too, since they reach a name server."""
    if not event.startswith("socket.") or (port := os.environ.get(ALLOWED_PORT)) is None:
        return
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg"):
        allowed = arguments[1] in (None, (HOST, int(port)))
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        allowed = arguments[0] == HOST
    else:
        return
    if not allowed:
        raise ForbiddenAddress(f"{event} {arguments}")
