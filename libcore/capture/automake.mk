libcore_a_SOURCES += \
	libcore/capture/endpoint.h \
	libcore/capture/file.h \
	libcore/capture/link.h \
	libcore/capture/live.h \
	libcore/capture/sniffer.h
