libcore_a_SOURCES += \
	libcore/openflow/framing.h \
	libcore/openflow/hello.h \
	libcore/openflow/type.h
