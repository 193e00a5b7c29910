libcore_a_SOURCES += \
	libcore/inspect/html/assets.c \
	libcore/inspect/html/charts.c \
	libcore/inspect/html/graph_layout.c \
	libcore/inspect/html/graph_layout.h \
	libcore/inspect/html/histogram.c \
	libcore/inspect/html/histogram.h \
	libcore/inspect/html/html.c \
	libcore/inspect/html/html.h \
	libcore/inspect/html/page.c \
	libcore/inspect/html/page.h \
	libcore/inspect/html/report_data.c \
	libcore/inspect/html/report_data.h \
	libcore/inspect/html/report_events.c \
	libcore/inspect/html/report_events.h \
	libcore/inspect/html/sequence.c \
	libcore/inspect/html/topology_map.c
