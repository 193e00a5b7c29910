"""Finds and prints links, with probes that only this run can have sent."""

import os
import struct

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.ofproto import ofproto_v1_3

HEADER = bytes.fromhex("0180c200000e 020000000099 88cc")
ORIGIN = struct.Struct("!QI")
PREFIX = HEADER + os.urandom(34)


class Discovery(OSKenApp):
    OFP_VERSIONS = [ofproto_v1_3.OFP_VERSION]

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.switches = []

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_ready(self, event):
        switch = event.datapath
        parser = switch.ofproto_parser
        to_us = parser.OFPInstructionActions(
            ofproto_v1_3.OFPIT_APPLY_ACTIONS,
            [parser.OFPActionOutput(ofproto_v1_3.OFPP_CONTROLLER, 0xffff)])
        switch.send_msg(parser.OFPFlowMod(switch, instructions=[to_us]))
        self.switches.append(switch)
        if len(self.switches) == 2:
            self.logger.info("ready")

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet_in(self, event):
        message = event.msg
        if not message.data.startswith(HEADER):
            self.probe()
        elif message.data.startswith(PREFIX):
            self.logger.info(
                "link %d:%d %d:%d",
                *ORIGIN.unpack_from(message.data, len(PREFIX)),
                message.datapath.id, message.match["in_port"])
        else:
            self.logger.info("forged probe")

    def probe(self):
        for switch in self.switches:
            parser = switch.ofproto_parser
            for port in switch.ports:
                if port < ofproto_v1_3.OFPP_MAX:
                    switch.send_msg(parser.OFPPacketOut(
                        switch, ofproto_v1_3.OFP_NO_BUFFER,
                        ofproto_v1_3.OFPP_CONTROLLER,
                        [parser.OFPActionOutput(port)],
                        PREFIX + ORIGIN.pack(switch.id, port)))
