libcore_a_SOURCES += \
	libcore/model/network/discovery.c \
	libcore/model/network/discovery.h \
	libcore/model/network/end_kind.h \
	libcore/model/network/from_model.c \
	libcore/model/network/from_model.h \
	libcore/model/network/from_switches.c \
	libcore/model/network/from_switches.h \
	libcore/model/network/from_trace.c \
	libcore/model/network/from_trace.h \
	libcore/model/network/link.c \
	libcore/model/network/link.h \
	libcore/model/network/miss_probe.c \
	libcore/model/network/miss_probe.h \
	libcore/model/network/moves.c \
	libcore/model/network/moves.h \
	libcore/model/network/network.c \
	libcore/model/network/network.h \
	libcore/model/network/network_copy.c \
	libcore/model/network/network_copy.h \
	libcore/model/network/network_generate.c \
	libcore/model/network/network_generate.h \
	libcore/model/network/network_load.c \
	libcore/model/network/network_load.h \
	libcore/model/network/normal.c \
	libcore/model/network/normal.h \
	libcore/model/network/port_guess.c \
	libcore/model/network/probe.c \
	libcore/model/network/probe.h \
	libcore/model/network/rule_index.c \
	libcore/model/network/rule_index.h \
	libcore/model/network/snapshot.c \
	libcore/model/network/snapshot.h \
	libcore/model/network/snapshot_files.h \
	libcore/model/network/snapshot_write.c \
	libcore/model/network/switch_dump.c \
	libcore/model/network/switch_dump.h \
	libcore/model/network/switch_view.c \
	libcore/model/network/switch_view.h \
	libcore/model/network/topology.c \
	libcore/model/network/topology.h \
	libcore/model/network/topology_format.c \
	libcore/model/network/topology_port.c

unit_sources += \
	tests/unit/model/network/discovery.c \
	tests/unit/model/network/dump.c \
	tests/unit/model/network/sketch.c \
	tests/unit/model/network/sketch.h \
	tests/unit/model/network/snapshot.c \
	tests/unit/model/network/switch_dump.c
