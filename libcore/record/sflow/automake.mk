libcore_a_SOURCES += \
	libcore/record/sflow/sflow_collector.c \
	libcore/record/sflow/sflow_collector.h \
	libcore/record/sflow/sflow_datagram.c \
	libcore/record/sflow/sflow_datagram.h \
	libcore/record/sflow/sflow_translator.c \
	libcore/record/sflow/sflow_translator.h

unit_sources += \
	tests/unit/record/sflow/sflow_collector.c \
	tests/unit/record/sflow/sflow_translator.c
