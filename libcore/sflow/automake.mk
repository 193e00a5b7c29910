libcore_a_SOURCES += \
	libcore/sflow/collector.c \
	libcore/sflow/collector.h \
	libcore/sflow/datagram.c \
	libcore/sflow/datagram.h \
	libcore/sflow/translator.c \
	libcore/sflow/translator.h
