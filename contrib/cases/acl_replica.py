"""One of two replicas that route, and that keep ACLs in a shared store.

The primary takes "SWITCH PORT MAC" lines on $API: what comes in by that port
must not go to that address.  It stores each line and then installs it.  The
backup takes over when its connection to the primary ends.

The fault: the backup believes that all that is stored is also installed.  Set
FIXED=1 in the environment for the correct behaviour.
"""

import os
from pathlib import Path
from typing import Any

from os_ken.lib import hub

import router

STORE = Path(os.environ["STORE"])


class AclReplica(router.Router):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        STORE.touch()
        self.is_master = "PRIMARY" not in os.environ
        if self.is_master:
            self.sync, self.api = router.listen("SYNC"), router.listen("API")
        hub.spawn(self.serve if self.is_master else self.stand_by)

    def table(self, dpid: int) -> router.Table:
        table = super().table(dpid)
        for line in STORE.read_text().splitlines():
            switch, port, mac = line.split()
            if int(switch) == dpid:
                fields = (("in_port", int(port)), ("eth_dst", mac))
                table[router.Match(100, fields)] = router.DROP
        return table

    def serve(self) -> None:
        while True:
            with self.api.accept()[0] as client, STORE.open("ab") as store:
                store.write(client.recv(1024))
            self.update()

    def stand_by(self) -> None:
        router.await_end(router.dial("PRIMARY"))
        if not router.FIXED:
            self.installed = {dpid: self.table(dpid) for dpid in self.switches}
        self.set_master(True)
