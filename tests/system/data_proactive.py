"""Joins ports 1 and 2 of each switch, and probes for links, over OpenFlow 1.3.

No packet of a host's reaches it, so only the probes tell which way they went.
"""

from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, set_ev_cls
from os_ken.lib import hub
from os_ken.ofproto import ofproto_v1_3 as ofp

LLDP = 0x88CC


def probe(switch: Any) -> None:
    parser = switch.ofproto_parser
    frame = bytes.fromhex(f"0180c200000e 02000000ffff {LLDP:x}")
    while True:
        switch.send_msg(parser.OFPPacketOut(
            switch, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER,
            [parser.OFPActionOutput(2)], frame + b"%046d" % switch.id))
        hub.sleep(0.2)


class Proactive(OSKenApp):
    OFP_VERSIONS = [ofp.OFP_VERSION]

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def on_features(self, event: Any) -> None:
        switch = event.msg.datapath
        parser = switch.ofproto_parser
        for priority, match, port in (
                (1, {"in_port": 1}, 2), (1, {"in_port": 2}, 1),
                (2, {"eth_type": LLDP}, ofp.OFPP_CONTROLLER)):
            switch.send_msg(parser.OFPFlowMod(
                switch, priority=priority, match=parser.OFPMatch(**match),
                instructions=[parser.OFPInstructionActions(
                    ofp.OFPIT_APPLY_ACTIONS, [parser.OFPActionOutput(port)])]))
        hub.spawn(probe, switch)
