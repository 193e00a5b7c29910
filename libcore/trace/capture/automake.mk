libcore_a_SOURCES += \
	libcore/trace/capture/capture_counts.c \
	libcore/trace/capture/capture_counts.h \
	libcore/trace/capture/capture_file.c \
	libcore/trace/capture/capture_file.h \
	libcore/trace/capture/capture_stamp.h \
	libcore/trace/capture/fragment.c \
	libcore/trace/capture/fragment.h \
	libcore/trace/capture/libpcap.h \
	libcore/trace/capture/link_layer.c \
	libcore/trace/capture/link_layer.h \
	libcore/trace/capture/live_capture.c \
	libcore/trace/capture/live_capture.h \
	libcore/trace/capture/message_splitter.c \
	libcore/trace/capture/message_splitter.h \
	libcore/trace/capture/openflow_signature.c \
	libcore/trace/capture/openflow_signature.h \
	libcore/trace/capture/pcap_format.c \
	libcore/trace/capture/pcap_format.h \
	libcore/trace/capture/pcapng.c \
	libcore/trace/capture/pcapng.h \
	libcore/trace/capture/reassembly.c \
	libcore/trace/capture/reassembly.h \
	libcore/trace/capture/sniffer.c \
	libcore/trace/capture/sniffer.h \
	libcore/trace/capture/sniffer_backlog.c \
	libcore/trace/capture/sniffer_backlog.h \
	libcore/trace/capture/tcp_connection.c \
	libcore/trace/capture/tcp_connection.h \
	libcore/trace/capture/tcp_endpoint.c \
	libcore/trace/capture/tcp_endpoint.h \
	libcore/trace/capture/tcp_segment.c \
	libcore/trace/capture/tcp_segment.h

unit_sources += \
	tests/unit/trace/capture/capture_file.c \
	tests/unit/trace/capture/reassembly.c \
	tests/unit/trace/capture/sniffer.c \
	tests/unit/trace/capture/tap.c \
	tests/unit/trace/capture/tap.h \
	tests/unit/trace/capture/tcp_segment.c
