"""What the replicated controllers of the simulator's cases build on: shortest
paths to each host, over the links of the file that $TOPOLOGY names.

It has no fault of its own.  Hosts are found again by their ARP requests.
"""

import os
import socket
from typing import Any, NamedTuple

import yaml
from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.lib.packet.ethernet import ethernet
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

FIXED = os.environ.get("FIXED") == "1"
DROP = 0


class Port(NamedTuple):
    dpid: int
    number: int


class Match(NamedTuple):
    priority: int
    fields: tuple[tuple[str, Any], ...] = ()


Table = dict[Match, int]


def listen(variable: str) -> socket.socket:
    return socket.create_server(("127.0.0.1", int(os.environ[variable])))


def dial(variable: str) -> socket.socket:
    return socket.create_connection(("127.0.0.1", int(os.environ[variable])))


def await_end(connection: socket.socket) -> None:
    with connection:
        try:
            connection.recv(1)
        except ConnectionError:
            pass


def send_flow(switch: Any, command: int, match: Match, port: int) -> None:
    actions = [parser.OFPActionOutput(port)] if port != DROP else []
    switch.send_msg(parser.OFPFlowMod(
        switch, command=command, priority=match.priority,
        match=parser.OFPMatch(**dict(match.fields)), out_port=ofp.OFPP_ANY,
        out_group=ofp.OFPG_ANY, instructions=[
            parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)]))


class Router(OSKenApp):
    OFP_VERSIONS = [ofp.OFP_VERSION]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        with open(os.environ["TOPOLOGY"]) as file:
            topology = yaml.safe_load(file)

        def port(text: str) -> Port:
            name, number = text.split(":")
            return Port(topology["switches"][name]["dpid"], int(number))

        self.links = {port(near): port(far) for link in topology["links"]
                      for near, far in (link, link[::-1])}
        self.hosts = {host["mac"]: port(host["port"])
                      for host in topology["hosts"].values()}
        self.dead: set[Port] = set()
        self.switches: dict[int, Any] = {}
        self.installed: dict[int, Table] = {}
        self.is_master = False

    def routes_to(self, home: Port) -> dict[int, int]:
        routes = {} if home in self.dead else {home.dpid: home.number}
        reached = list(routes)
        for dpid in reached:
            for near, far in self.links.items():
                if (far.dpid == dpid and near.dpid not in routes
                        and not {near, far} & self.dead):
                    routes[near.dpid] = near.number
                    reached.append(near.dpid)
        return routes

    def table(self, dpid: int) -> Table:
        table = {Match(0): ofp.OFPP_CONTROLLER}
        for mac, home in self.hosts.items():
            match = Match(10, (("eth_dst", mac),))
            table[match] = self.routes_to(home).get(dpid, DROP)
        return table

    def update(self) -> None:
        """Sends each switch what differs from what it is believed to have."""
        for dpid, switch in self.switches.items() if self.is_master else ():
            if dpid not in self.installed:
                send_flow(switch, ofp.OFPFC_DELETE, Match(0), DROP)
            old, new = self.installed.get(dpid, {}), self.table(dpid)
            for match, port in sorted(new.items(), reverse=True):
                if old.get(match) != port:
                    send_flow(switch, ofp.OFPFC_ADD, match, port)
            self.installed[dpid] = new

    def claim_role(self, switch: Any) -> None:
        role = (ofp.OFPCR_ROLE_MASTER if self.is_master
                else ofp.OFPCR_ROLE_SLAVE)
        switch.send_msg(parser.OFPRoleRequest(switch, role, 0))

    def set_master(self, is_master: bool) -> None:
        self.is_master = is_master
        for switch in self.switches.values():
            self.claim_role(switch)
        self.update()

    def greet(self, dpid: int) -> None:
        self.installed.pop(dpid, None)

    def note_port(self, dpid: int, port: Any) -> None:
        if port.state & ofp.OFPPS_LINK_DOWN:
            self.dead.add(Port(dpid, port.port_no))
        else:
            self.dead.discard(Port(dpid, port.port_no))

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch(self, event: Any) -> None:
        switch = event.datapath
        self.switches[switch.id] = switch
        for port in switch.ports.values():
            self.note_port(switch.id, port)
        self.claim_role(switch)
        self.greet(switch.id)
        self.update()

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def on_port(self, event: Any) -> None:
        self.note_port(event.msg.datapath.id, event.msg.desc)
        self.update()

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet(self, event: Any) -> None:
        arrival = Port(event.msg.datapath.id, event.msg.match["in_port"])
        if arrival not in self.links:
            self.hosts[ethernet.parser(event.msg.data)[0].src] = arrival
            self.update()
