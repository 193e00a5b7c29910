libcore_a_SOURCES += \
	libcore/capture/backlog.c \
	libcore/capture/backlog.h \
	libcore/capture/census.c \
	libcore/capture/census.h \
	libcore/capture/checksum.c \
	libcore/capture/checksum.h \
	libcore/capture/conversation.c \
	libcore/capture/conversation.h \
	libcore/capture/endpoint.c \
	libcore/capture/endpoint.h \
	libcore/capture/file.c \
	libcore/capture/file.h \
	libcore/capture/fragment.c \
	libcore/capture/fragment.h \
	libcore/capture/libpcap.h \
	libcore/capture/link.c \
	libcore/capture/link.h \
	libcore/capture/live.c \
	libcore/capture/live.h \
	libcore/capture/pcap_format.c \
	libcore/capture/pcap_format.h \
	libcore/capture/pcapng.c \
	libcore/capture/pcapng.h \
	libcore/capture/reassembly.c \
	libcore/capture/reassembly.h \
	libcore/capture/segment.c \
	libcore/capture/segment.h \
	libcore/capture/signature.c \
	libcore/capture/signature.h \
	libcore/capture/sniffer.c \
	libcore/capture/sniffer.h \
	libcore/capture/source.c \
	libcore/capture/source.h \
	libcore/capture/splitter.c \
	libcore/capture/splitter.h \
	libcore/capture/stamp.h

unit_sources += \
	tests/unit/capture/file.c \
	tests/unit/capture/reassembly.c \
	tests/unit/capture/segment.c \
	tests/unit/capture/sniffer.c \
	tests/unit/capture/tap.c \
	tests/unit/capture/tap.h
