"""Holds a listening socket for a command, as systemd does for a service.

usage: supervisor.py PORT PID-FILE COMMAND...

The command starts whenever a peer waits and it is not running.
"""

import os
import select
import signal
import socket
import sys
from pathlib import Path

FIRST_DESCRIPTOR = 3


def start(listener: socket.socket, command: list[str]) -> int:
    pid = os.fork()
    if not pid:
        os.dup2(listener.fileno(), FIRST_DESCRIPTOR)
        os.set_inheritable(FIRST_DESCRIPTOR, True)
        os.environ.update(LISTEN_FDS="1", LISTEN_PID=str(os.getpid()))
        os.execvp(command[0], command)
    return pid


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    listener = socket.create_server(("127.0.0.1", int(sys.argv[1])))
    while True:
        select.select([listener], [], [])
        pid = start(listener, sys.argv[3:])
        try:
            Path(sys.argv[2]).write_text(str(pid))
            os.waitpid(pid, 0)
        except SystemExit:
            os.kill(pid, signal.SIGTERM)
            os.waitpid(pid, 0)
            raise


if __name__ == "__main__":
    main()
