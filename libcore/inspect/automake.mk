libcore_a_SOURCES += \
	libcore/inspect/column.h \
	libcore/inspect/egress.c \
	libcore/inspect/egress.h \
	libcore/inspect/flow_lifetime.c \
	libcore/inspect/flow_lifetime.h \
	libcore/inspect/flow_lifetime_table.c \
	libcore/inspect/flow_lifetime_table.h \
	libcore/inspect/latency.c \
	libcore/inspect/latency.h \
	libcore/inspect/omitted_topology.c \
	libcore/inspect/omitted_topology.h \
	libcore/inspect/overview.c \
	libcore/inspect/overview.h \
	libcore/inspect/overview_report.c \
	libcore/inspect/overview_report.h \
	libcore/inspect/pcapng_export.c \
	libcore/inspect/pcapng_export.h \
	libcore/inspect/pcapng_export_file.c \
	libcore/inspect/pcapng_export_file.h \
	libcore/inspect/tcp_progress.c \
	libcore/inspect/tcp_progress.h \
	libcore/inspect/trace_copy.c \
	libcore/inspect/trace_copy.h \
	libcore/inspect/trace_cut.c \
	libcore/inspect/trace_cut.h \
	libcore/inspect/traffic.c \
	libcore/inspect/traffic.h \
	libcore/inspect/traffic_ports.c \
	libcore/inspect/traffic_ports.h \
	libcore/inspect/traffic_report.c \
	libcore/inspect/traffic_report.h

unit_sources += \
	tests/unit/inspect/flow_lifetime_table.c \
	tests/unit/inspect/latency.c \
	tests/unit/inspect/overview.c \
	tests/unit/inspect/pcapng_export.c \
	tests/unit/inspect/script.c \
	tests/unit/inspect/script.h \
	tests/unit/inspect/tcp_progress.c \
	tests/unit/inspect/trace_copy.c \
	tests/unit/inspect/trace_cut.c \
	tests/unit/inspect/traffic.c
