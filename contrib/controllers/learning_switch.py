"""A correct MAC-learning switch for OpenFlow 1.0 and 1.3.

Run it with: osken-manager --ofp-listen-host 127.0.0.1 learning_switch.py
"""

from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import (CONFIG_DISPATCHER, MAIN_DISPATCHER,
                                       set_ev_cls)
from os_ken.lib.packet.ethernet import ethernet
from os_ken.ofproto import ofproto_v1_0, ofproto_v1_3


def speaks_1_0(switch: Any) -> bool:
    return bool(switch.ofproto is ofproto_v1_0)


def add_flow(switch: Any, priority: int, match: Any, port: int) -> None:
    parser = switch.ofproto_parser
    actions = [parser.OFPActionOutput(port)]
    if speaks_1_0(switch):
        effect = {"actions": actions}
    else:
        effect = {"instructions": [parser.OFPInstructionActions(
            switch.ofproto.OFPIT_APPLY_ACTIONS, actions)]}
    switch.send_msg(parser.OFPFlowMod(
        switch, priority=priority, match=match, **effect))


def match_pair(switch: Any, in_port: int, frame: Any) -> Any:
    match = switch.ofproto_parser.OFPMatch
    if speaks_1_0(switch):
        return match(in_port=in_port, dl_src=frame.src, dl_dst=frame.dst)
    return match(in_port=in_port, eth_src=frame.src, eth_dst=frame.dst)


class LearningSwitch(OSKenApp):
    OFP_VERSIONS = [ofproto_v1_0.OFP_VERSION, ofproto_v1_3.OFP_VERSION]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.ports: dict[tuple[int, str], int] = {}

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def on_features(self, event: Any) -> None:
        switch = event.msg.datapath
        if not speaks_1_0(switch):
            add_flow(switch, 0, switch.ofproto_parser.OFPMatch(),
                     switch.ofproto.OFPP_CONTROLLER)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet_in(self, event: Any) -> None:
        message = event.msg
        switch = message.datapath
        parser = switch.ofproto_parser
        frame = ethernet.parser(message.data)[0]
        in_port = (message.in_port if speaks_1_0(switch)
                   else message.match["in_port"])

        self.ports[switch.id, frame.src] = in_port
        port = self.ports.get((switch.id, frame.dst))
        if port is None:
            port = switch.ofproto.OFPP_FLOOD
        else:
            add_flow(switch, 1, match_pair(switch, in_port, frame), port)

        buffered = message.buffer_id != switch.ofproto.OFP_NO_BUFFER
        switch.send_msg(parser.OFPPacketOut(
            switch, buffer_id=message.buffer_id, in_port=in_port,
            actions=[parser.OFPActionOutput(port)],
            data=None if buffered else message.data))
