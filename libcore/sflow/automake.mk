libcore_a_SOURCES += \
	libcore/sflow/collector.c \
	libcore/sflow/collector.h \
	libcore/sflow/datagram.c \
	libcore/sflow/datagram.h \
	libcore/sflow/translator.c \
	libcore/sflow/translator.h

unit_sources += \
	tests/unit/sflow/collector.c \
	tests/unit/sflow/translator.c
