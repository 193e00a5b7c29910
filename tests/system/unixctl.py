"""What ovs-appctl does, without a process for each command."""

import json
import socket


class Control:
    def __init__(self, path: str) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(60)
        self.socket.connect(path)

    def call(self, method: str, *parameters: str) -> str:
        self.socket.sendall(json.dumps({"id": 0, "method": method,
                                        "params": parameters}).encode())
        data = b""
        while not data.endswith(b"}") or b'"id"' not in data:
            piece = self.socket.recv(1 << 20)
            assert piece, f"Open vSwitch hung up on {method} {parameters[:2]}"
            data += piece
        reply = json.loads(data)
        assert not reply["error"], (parameters, reply["error"])
        return reply["result"]
