"""Types at a command on a pseudo-terminal.

usage: shell_terminal.py COMMAND... <STEPS

Each line of STEPS is "send TEXT" or "expect TEXT", with backslash escapes.
"""

import os
import pty
import select
import sys

TIMEOUT = 30


def main():
    steps = [line.rstrip("\n").split(" ", 1) for line in sys.stdin]
    pid, terminal = pty.fork()
    if not pid:
        os.execvpe(sys.argv[1], sys.argv[1:], {**os.environ, "TERM": "dumb"})

    screen = b""
    for verb, text in steps:
        data = text.encode().decode("unicode_escape").encode()
        if verb == "send":
            os.write(terminal, data)
            continue
        while data not in screen:
            if not select.select([terminal], [], [], TIMEOUT)[0]:
                sys.exit(f"no {data} in {screen}")
            screen += os.read(terminal, 1 << 16)
        screen = screen.split(data, 1)[1]
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


main()
