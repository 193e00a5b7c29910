"""A learning switch that keeps its view of each table in the folder $VIEW.

Table 0 knows the senders, and table 1 the destinations.  Packets for an
unknown address get a rule that floods, until the address is learnt.

The fault: the flood rule is then deleted from the switch, but stays in the
view.  Set FIXED=1 in the environment for the correct behaviour.
"""

import os
from pathlib import Path
from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.lib.packet.ethernet import ethernet
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

FIXED = os.environ.get("FIXED") == "1"
VIEW = Path(os.environ["VIEW"])
NEXT_TABLE = 0
ACTIONS = {NEXT_TABLE: "goto_table:1", ofp.OFPP_FLOOD: "FLOOD",
           ofp.OFPP_CONTROLLER: "CONTROLLER:65535"}


def describe(table: int, priority: int, match: dict[str, str]) -> str:
    return ",".join([f"table={table},priority={priority}",
                     *map("=".join, match.items())])


class FloodingView(OSKenApp):
    OFP_VERSIONS = [ofp.OFP_VERSION]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.views: dict[int, dict[str, str]] = {}
        VIEW.mkdir(exist_ok=True)

    def publish(self, switch: Any) -> None:
        (VIEW / f"s{switch.id}.flows").write_text("".join(
            f"{match} actions={actions}\n"
            for match, actions in self.views[switch.id].items()))

    def add(self, switch: Any, table: int, priority: int, port: int,
            **match: str) -> None:
        effect = (parser.OFPInstructionGotoTable(1) if port == NEXT_TABLE
                  else parser.OFPInstructionActions(
                      ofp.OFPIT_APPLY_ACTIONS, [parser.OFPActionOutput(port)]))
        switch.send_msg(parser.OFPFlowMod(
            switch, table_id=table, priority=priority,
            match=parser.OFPMatch(**match), instructions=[effect]))
        self.views[switch.id][describe(table, priority, match)] = ACTIONS.get(
            port, f"output:{port}")

    def stop_flooding(self, switch: Any, mac: str) -> None:
        switch.send_msg(parser.OFPFlowMod(
            switch, table_id=1, priority=2, command=ofp.OFPFC_DELETE_STRICT,
            match=parser.OFPMatch(eth_dst=mac), out_port=ofp.OFPP_ANY,
            out_group=ofp.OFPG_ANY))
        if FIXED:
            self.views[switch.id].pop(describe(1, 2, {"eth_dst": mac}), None)

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch(self, event: Any) -> None:
        self.views.setdefault(event.datapath.id, {})
        for table in 0, 1:
            self.add(event.datapath, table, 0, ofp.OFPP_CONTROLLER)
        self.publish(event.datapath)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet(self, event: Any) -> None:
        switch, in_port = event.msg.datapath, event.msg.match["in_port"]
        frame = ethernet.parser(event.msg.data)[0]
        if event.msg.table_id == 0:
            self.add(switch, 1, 1, in_port, eth_dst=frame.src)
            self.stop_flooding(switch, frame.src)
            self.add(switch, 0, 1, NEXT_TABLE, eth_src=frame.src)
        else:
            self.add(switch, 1, 2, ofp.OFPP_FLOOD, eth_dst=frame.dst)
        self.publish(switch)
        switch.send_msg(parser.OFPPacketOut(
            switch, ofp.OFP_NO_BUFFER, in_port,
            [parser.OFPActionOutput(ofp.OFPP_TABLE)], event.msg.data))
