libcore_a_SOURCES += \
	libcore/openflow/body.h \
	libcore/openflow/describe.h \
	libcore/openflow/framing.c \
	libcore/openflow/framing.h \
	libcore/openflow/hello.c \
	libcore/openflow/hello.h \
	libcore/openflow/list.h \
	libcore/openflow/message.h \
	libcore/openflow/meter.h \
	libcore/openflow/multipart.h \
	libcore/openflow/protocol_error.c \
	libcore/openflow/protocol_error.h \
	libcore/openflow/protocol_error_list.h \
	libcore/openflow/table.c \
	libcore/openflow/table.h \
	libcore/openflow/type.c \
	libcore/openflow/type.h \
	libcore/openflow/walk.h
