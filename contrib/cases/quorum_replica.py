"""One of two replicas that route.  The primary is master only while the
other is connected to it, since alone it has no quorum.

The fault: a switch that connects while there is no master is believed to be
up to date.  Set FIXED=1 in the environment for the correct behaviour.
"""

import os
from typing import Any

from os_ken.lib import hub

import router


class QuorumReplica(router.Router):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "PRIMARY" in os.environ:
            hub.spawn(self.follow)
        else:
            hub.spawn(self.lead, router.listen("SYNC"))

    def follow(self) -> None:
        while True:
            router.await_end(router.dial("PRIMARY"))

    def lead(self, listener: Any) -> None:
        while True:
            follower = listener.accept()[0]
            self.set_master(True)
            router.await_end(follower)
            self.set_master(False)

    def greet(self, dpid: int) -> None:
        if self.is_master or router.FIXED:
            super().greet(dpid)
