"""usage: seeds.py FOLDER

Writes the first inputs of each fuzz target into FOLDER/TARGET/, made from the
samples, and from $OFREWIND_CORPUS if that is set.  Needs oftrace and zstd.
"""

import hashlib
import json
import os
import struct
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
ROOTS = [SOURCE / "traces", SOURCE / "tests/formats", SOURCE / "contrib"]
if os.environ.get("OFREWIND_CORPUS"):
    ROOTS.append(Path(os.environ["OFREWIND_CORPUS"]))
LONGEST = 8192


def save(target, content):
    folder = Path(sys.argv[1], target)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / hashlib.sha1(content).hexdigest()).write_bytes(content[:LONGEST])


def files(*patterns):
    return sorted(path for root in ROOTS for pattern in patterns
                  for path in root.rglob(pattern))


def output(*command, stdin=None):
    return subprocess.run(command, input=stdin, capture_output=True).stdout


def save_events(path):
    trace = output("oftrace", "cut", path, "--until", "60", "-w", "-")
    dump = output("oftrace", "dump", "--json", "--hex", "-", stdin=trace)
    events = [json.loads(line) for line in dump.splitlines()]
    if not events:
        return
    save("trace", trace)
    span = events[-1]["clock"] - events[0]["clock"] + 1
    save("chunk", struct.pack("!HH", len(events), span)
         + output("zstd", "-d", stdin=trace))
    for event in events:
        content = bytes.fromhex(event.get("hex", ""))
        if event["kind"] == "message":
            save("message", content)
        if "frame_length" in event:
            save("frame", content[-event["frame_length"]:])
            save("sflow", sflow(content[-event["frame_length"]:]))


def sflow(frame):
    """A counter sample that names a port, and a flow sample from that port."""
    def words(*values):
        return struct.pack(f"!{len(values)}I", *values)

    def record(kind, body):
        body += bytes(-len(body) % 4)
        return words(kind, len(body)) + body

    counters = words(1, 7, 1) + record(1004, words(0, 1, 2))
    sample = words(1, 7, 8, 8, 0, 7, 9, 1) + record(
        1, words(1, len(frame) + 4, 4, len(frame)) + frame)
    return (words(5, 1, 0x7F000001, 0, 1, 0, 2)
            + record(2, counters) + record(1, sample))


for path in files("*.oft", "*.pcap", "*.pcapng"):
    save_events(path)
for target, patterns in (("capture", ["*.pcap", "*.pcapng"]),
                         ("message", ["*.packet"]),
                         ("yaml", ["*.yaml"])):
    for path in files(*patterns):
        save(target, path.read_bytes())
for path in files("*.flows", "*.groups", "*_*.txt"):
    lines = path.read_bytes().splitlines(keepends=True)
    for start in range(0, len(lines), len(lines) // 20 + 3):
        save("flow", b"".join(lines[start:start + 3]))
for kind in range(1, 13):
    save("agent", struct.pack("!IB", 81, kind) + bytes(80))
