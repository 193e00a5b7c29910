"""A learning switch that never answers UDP to ports 7 and 8."""

import os
import sys
from typing import Any

from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.lib.packet.packet import Packet
from os_ken.lib.packet.udp import udp

sys.path.append(os.path.dirname(__file__) + "/../../contrib/controllers")
import learning_switch  # noqa: E402


class Forgetful(learning_switch.LearningSwitch):
    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet_in(self, event: Any) -> None:
        datagram = Packet(event.msg.data).get_protocol(udp)
        if not datagram or datagram.dst_port not in (7, 8):
            super().on_packet_in(event)
