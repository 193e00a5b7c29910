libcore_a_SOURCES += \
	libcore/network/discovery.c \
	libcore/network/discovery.h \
	libcore/network/excerpt.c \
	libcore/network/excerpt.h \
	libcore/network/from_model.c \
	libcore/network/generate.c \
	libcore/network/generate.h \
	libcore/network/link.c \
	libcore/network/link.h \
	libcore/network/load.c \
	libcore/network/load.h \
	libcore/network/network.c \
	libcore/network/network.h \
	libcore/network/normal.c \
	libcore/network/normal.h \
	libcore/network/probe.c \
	libcore/network/probe.h \
	libcore/network/recorded.c \
	libcore/network/recorded.h \
	libcore/network/snapshot.c \
	libcore/network/snapshot.h \
	libcore/network/topology.c \
	libcore/network/topology.h \
	libcore/network/topology_format.c \
	libcore/network/topology_port.c

unit_sources += \
	tests/unit/network/discovery.c \
	tests/unit/network/sketch.c \
	tests/unit/network/sketch.h \
	tests/unit/network/snapshot.c
