"""Routes one way round a ring of OpenFlow 1.3 switches, with a fault.

It finds the links by LLDP and the hosts by their first packet.  A host's own
switch delivers to it, and every other passes its packets on to the next.

The fault: when a host moves, only the switch that it left is told.  No switch
then delivers to the host, and its packets circle for ever.  Set FIXED=1 in
the environment for the correct behaviour.
"""

import os
from typing import Any, NamedTuple

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.lib import hub
from os_ken.lib.packet import ethernet, lldp, packet
from os_ken.ofproto import ether, ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

FIXED = os.environ.get("FIXED") == "1"
PROBE_INTERVAL_SECONDS = 0.5


class Port(NamedTuple):
    dpid: int
    number: int


def probe_frame(port: Port, address: str) -> bytes:
    frame = packet.Packet()
    frame.add_protocol(ethernet.ethernet(
        lldp.LLDP_MAC_NEAREST_BRIDGE, address, ether.ETH_TYPE_LLDP))
    frame.add_protocol(lldp.lldp([
        lldp.ChassisID(subtype=lldp.ChassisID.SUB_LOCALLY_ASSIGNED,
                       chassis_id=b"dpid:%016x" % port.dpid),
        lldp.PortID(subtype=lldp.PortID.SUB_PORT_COMPONENT,
                    port_id=port.number.to_bytes(4, "big")),
        lldp.TTL(ttl=120),
        lldp.End()]))
    frame.serialize()
    return bytes(frame.data)


def probe_origin(probe: Any) -> Port:
    chassis, port = probe.tlvs[:2]
    return Port(int(chassis.chassis_id.removeprefix(b"dpid:"), 16),
                int.from_bytes(port.port_id, "big"))


def add_flow(switch: Any, priority: int, port: int, **match: str) -> None:
    output = parser.OFPInstructionActions(
        ofp.OFPIT_APPLY_ACTIONS, [parser.OFPActionOutput(port)])
    switch.send_msg(parser.OFPFlowMod(
        switch, priority=priority, match=parser.OFPMatch(**match),
        instructions=[output]))


class FaultyRing(OSKenApp):
    OFP_VERSIONS = [ofp.OFP_VERSION]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.switches: dict[int, Any] = {}
        self.links: dict[Port, Port] = {}
        self.hosts: dict[str, Port] = {}
        self.prober = hub.spawn(self.probe_for_ever)

    def probe_for_ever(self) -> None:
        while True:
            for switch in list(self.switches.values()):
                for number, port in switch.ports.items():
                    if number <= ofp.OFPP_MAX:
                        self.probe(switch, number, port.hw_addr)
            hub.sleep(PROBE_INTERVAL_SECONDS)

    def probe(self, switch: Any, number: int, address: str) -> None:
        switch.send_msg(parser.OFPPacketOut(
            switch, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER,
            [parser.OFPActionOutput(number)],
            probe_frame(Port(switch.id, number), address)))

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch_ready(self, event: Any) -> None:
        self.switches[event.datapath.id] = event.datapath
        add_flow(event.datapath, 0, ofp.OFPP_CONTROLLER)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet_in(self, event: Any) -> None:
        arrival = Port(event.msg.datapath.id, event.msg.match["in_port"])
        frame = packet.Packet(event.msg.data)
        probe = frame.get_protocol(lldp.lldp)
        if probe:
            self.learn_link(probe_origin(probe), arrival)
        elif arrival not in self.links:
            self.learn_host(frame.get_protocol(ethernet.ethernet).src, arrival)

    def learn_link(self, origin: Port, arrival: Port) -> None:
        if origin not in self.links:
            self.links[origin], self.links[arrival] = arrival, origin
            self.logger.info("links found: %d", len(self.links) // 2)

    def learn_host(self, mac: str, home: Port) -> None:
        old_home = self.hosts.get(mac)
        self.hosts[mac] = home
        if old_home is None or FIXED:
            for dpid in self.switches:
                self.route(dpid, mac)
        elif old_home != home:
            self.route(old_home.dpid, mac)

    def route(self, dpid: int, mac: str) -> None:
        home = self.hosts[mac]
        port = home.number if home.dpid == dpid else self.onward_port(dpid)
        if port is not None:
            add_flow(self.switches[dpid], 10, port, eth_dst=mac)

    def onward_port(self, dpid: int) -> int | None:
        ring = sorted(self.switches)
        following = ring[(ring.index(dpid) + 1) % len(ring)]
        return next((near.number for near, far in self.links.items()
                     if (near.dpid, far.dpid) == (dpid, following)), None)
