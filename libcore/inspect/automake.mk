libcore_a_SOURCES += \
	libcore/inspect/asks.c \
	libcore/inspect/asks.h \
	libcore/inspect/column.h \
	libcore/inspect/exits.c \
	libcore/inspect/exits.h \
	libcore/inspect/export.c \
	libcore/inspect/export.h \
	libcore/inspect/export_file.c \
	libcore/inspect/export_file.h \
	libcore/inspect/latency.c \
	libcore/inspect/latency.h \
	libcore/inspect/life.c \
	libcore/inspect/life.h \
	libcore/inspect/lives.c \
	libcore/inspect/lives.h \
	libcore/inspect/overview.c \
	libcore/inspect/overview.h \
	libcore/inspect/overview_report.c \
	libcore/inspect/overview_report.h \
	libcore/inspect/progress.c \
	libcore/inspect/progress.h \
	libcore/inspect/recent.c \
	libcore/inspect/recent.h \
	libcore/inspect/traffic.c \
	libcore/inspect/traffic.h \
	libcore/inspect/traffic_ports.c \
	libcore/inspect/traffic_ports.h \
	libcore/inspect/traffic_report.c \
	libcore/inspect/traffic_report.h

unit_sources += \
	tests/unit/inspect/export.c \
	tests/unit/inspect/latency.c \
	tests/unit/inspect/lives.c \
	tests/unit/inspect/overview.c \
	tests/unit/inspect/progress.c \
	tests/unit/inspect/script.c \
	tests/unit/inspect/script.h \
	tests/unit/inspect/traffic.c
