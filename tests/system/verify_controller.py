"""A controller for tests: it finds links with probes of a format of its own,
and floods broadcasts whatever the topology."""

from os_ken.base import app_manager
from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.lib import hub
from os_ken.ofproto import ofproto_v1_3

LLDP = bytes.fromhex("0180c200000e" "020000000099" "88cc")
PORTS = (1, 2, 3)
SWITCHES = 3


class Flooder(app_manager.OSKenApp):
    OFP_VERSIONS = [ofproto_v1_3.OFP_VERSION]

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.switches = {}
        self.heard = set()
        self.threads.append(hub.spawn(self.probe))

    def add_flow(self, switch, priority, port, **match):
        parser = switch.ofproto_parser
        actions = parser.OFPInstructionActions(
            switch.ofproto.OFPIT_APPLY_ACTIONS, [parser.OFPActionOutput(port)])
        switch.send_msg(parser.OFPFlowMod(
            switch, priority=priority, match=parser.OFPMatch(**match),
            instructions=[actions]))

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def connected(self, event):
        switch = event.datapath
        self.switches[switch.id] = switch
        self.add_flow(switch, 0, switch.ofproto.OFPP_CONTROLLER)

    def probe(self):
        while self.is_active:
            for switch in list(self.switches.values()):
                parser = switch.ofproto_parser
                for port in PORTS:
                    switch.send_msg(parser.OFPPacketOut(
                        switch, switch.ofproto.OFP_NO_BUFFER,
                        switch.ofproto.OFPP_CONTROLLER,
                        [parser.OFPActionOutput(port)],
                        LLDP + bytes([switch.id, port])))
            hub.sleep(0.1)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def packet_in(self, event):
        place = (event.msg.datapath.id, event.msg.match["in_port"])
        if place in self.heard:
            return
        self.heard.add(place)
        if len(self.heard) == 2 * SWITCHES:
            for switch in self.switches.values():
                self.add_flow(switch, 5, switch.ofproto.OFPP_FLOOD,
                              eth_dst="ff:ff:ff:ff:ff:ff")
