"""Prints a segment's events as JSON, knowing only ofrewind-trace(5).

It shares nothing with the real reader, and so proves that the page is enough.
The codings that the segment uses go to stderr.
"""

import io
import json
import subprocess
import sys
import zlib

KINDS = [None, "message", "connect", "disconnect", "packet", "marker",
         "simulation", "note", "checkpoint", "gap"]
SIDES = [None, "switch", "controller"]
SEGMENT, CHUNK = 1, 2
DELTAS, PLANES = 1, 2
RUN, SKIP, ATTRIBUTES = 4, 8, 16


class Stream(io.BytesIO):
    def take(self, size):
        data = self.read(size)
        assert len(data) == size
        return data

    def byte(self):
        return self.take(1)[0]

    def number(self):
        byte = self.byte()
        return byte & 0x7F | self.number() << 7 if byte & 0x80 else byte

    def sized(self):
        return self.take(self.number())

    def more(self):
        return self.tell() < len(self.getbuffer())


def expand_planes(stream):
    shapes = []
    for _ in range(stream.byte()):
        first = stream.sized()
        shapes.append((first, stream.take(len(first)), []))
    loose, order = Stream(stream.sized()), Stream(stream.sized())

    pieces = []
    while order.more():
        shape = order.byte()
        if shape:
            first, _, messages = shapes[shape - 1]
            messages.append(bytearray(first))
        pieces.append(messages[-1] if shape else loose.take(order.number()))

    for _, flags, messages in shapes:
        for at in (at for at, flag in enumerate(flags) if flag):
            for before, message in zip(messages, messages[1:]):
                message[at] = (before[at] + stream.byte()) % 256
    assert not stream.more() and not loose.more()
    return Stream(b"".join(pieces))


def read_run(payload, count, models):
    """'models' holds the last message of each type, or is None."""
    for _ in range(count):
        start = payload.take(4)
        rest = payload.take(int.from_bytes(start[2:], "big") - 4)
        if models is not None:
            model = models.get(start[1] % 64, b"")
            if len(model) == len(rest):
                rest = bytes((a + b) % 256 for a, b in zip(rest, model))
            models[start[1] % 64] = rest
        yield start + rest


def read_attributes(stream):
    attributes = {}
    while stream.more():
        number = stream.number()
        attributes[number] = stream.sized().hex()
    return attributes


def read_labels(stream):
    while stream.more():
        connection, dpid = stream.number(), stream.number()
        state, _version, _auxiliary = stream.take(3)
        yield {"connection": connection or None,
               "dpid": f"{dpid:016x}" if state else None}


def read_chunk(payload, clock, time):
    coding, unit = payload.number(), payload.number()
    lengths = [payload.number() for _ in range(payload.number())]
    columns = [Stream(payload.take(length)) for length in lengths]
    labels = list(read_labels(columns[0]))
    heads, connections, sizes, extras, lows, highs = columns[1:7]
    if coding == PLANES:
        payload = expand_planes(payload)
    print("coding", coding, file=sys.stderr)

    models = {}
    while heads.more():
        head, label, size = (c.number() for c in (heads, connections, sizes))
        side = SIDES[head & 3]
        clock += extras.number() if head & SKIP else 0
        attributes = Stream(extras.sized() if head & ATTRIBUTES else b"")
        step = lows.byte() + 256 * highs.number()
        time += unit * (-(step + 1) // 2 if step % 2 else step // 2)
        shared = {
            "nanoseconds": str((time + 2**63) % 2**64 - 2**63),
            "kind": KINDS[head >> 5] if head >> 5 < len(KINDS) else None,
            "from": side,
            **labels[label],
            "attributes": read_attributes(attributes),
        }

        own = models.setdefault((label, side == "controller"), {})
        for data in (read_run(payload, size, own if coding == DELTAS else None)
                     if head & RUN else [payload.take(size)]):
            yield {"clock": clock, **shared, "hex": data.hex() or None}
            clock += 1
    assert not payload.more()


def read_frame(file):
    start = file.take(8)
    assert start[:4] == bytes.fromhex("5a2a4d18")
    body = file.take(int.from_bytes(start[4:], "little"))
    assert zlib.crc32(start + body[:-4]) == int.from_bytes(body[-4:], "little")
    assert body[:4] == b"OFRW"
    return Stream(body[4:-4])


def read_segment(file):
    while file.more():
        place = file.tell()
        frame = read_frame(file)
        kind = frame.number()
        if kind == SEGMENT:
            assert frame.number() == 1
        elif kind == CHUNK:
            _, offset, stored, plain, _, count, clock, span, time = (
                frame.number() for _ in range(9))
            content = subprocess.run(["zstd", "-dc"], input=file.take(stored),
                                     stdout=subprocess.PIPE, check=True).stdout
            events = list(read_chunk(Stream(content), clock, time))
            assert (offset, plain) == (place, len(content))
            assert (count, clock + span) == (len(events), events[-1]["clock"])
            yield from events


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as segment:
        for event in read_segment(Stream(segment.read())):
            if event["kind"]:
                print(json.dumps(event))
