"""Tracks where hosts are, and fails when the port of a known one goes away.

The fault takes two messages, which may be hours apart: a packet-in from some
port, and the port-status that deletes that port.  docs/bisect.md finds them.
"""

from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import (CONFIG_DISPATCHER, MAIN_DISPATCHER,
                                       set_ev_cls)
from os_ken.lib.packet.ethernet import ethernet
from os_ken.ofproto import ofproto_v1_3


class HostTracker(OSKenApp):
    OFP_VERSIONS = [ofproto_v1_3.OFP_VERSION]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.places: dict[str, tuple[int, int]] = {}

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def on_features(self, event: Any) -> None:
        switch = event.msg.datapath
        parser = switch.ofproto_parser
        to_controller = parser.OFPInstructionActions(
            ofproto_v1_3.OFPIT_APPLY_ACTIONS,
            [parser.OFPActionOutput(ofproto_v1_3.OFPP_CONTROLLER)])
        switch.send_msg(parser.OFPFlowMod(
            switch, priority=0, instructions=[to_controller]))

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet_in(self, event: Any) -> None:
        message = event.msg
        host = ethernet.parser(message.data)[0].src
        self.places[host] = message.datapath.id, message.match["in_port"]

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def on_port_status(self, event: Any) -> None:
        message = event.msg
        if message.reason == ofproto_v1_3.OFPPR_DELETE:
            # The fault: the loop should run over a copy.
            for host, place in self.places.items():
                if place == (message.datapath.id, message.desc.port_no):
                    del self.places[host]
