libcore_a_SOURCES += \
	libcore/openflow/body.h \
	libcore/openflow/codec.c \
	libcore/openflow/codec.h \
	libcore/openflow/describe.c \
	libcore/openflow/describe.h \
	libcore/openflow/describe_flow.c \
	libcore/openflow/describe_frame.c \
	libcore/openflow/describe_group.c \
	libcore/openflow/describe_nicira.c \
	libcore/openflow/describe_port.c \
	libcore/openflow/describe_session.c \
	libcore/openflow/describe_table.c \
	libcore/openflow/frame_walk.c \
	libcore/openflow/frame_walk.h \
	libcore/openflow/framing.c \
	libcore/openflow/framing.h \
	libcore/openflow/hello.c \
	libcore/openflow/hello.h \
	libcore/openflow/layout_flow.c \
	libcore/openflow/layout_group.c \
	libcore/openflow/layout_monitor.c \
	libcore/openflow/layout_nicira.c \
	libcore/openflow/layout_packet.c \
	libcore/openflow/layout_port.c \
	libcore/openflow/layout_session.c \
	libcore/openflow/layout_table.c \
	libcore/openflow/layouts.h \
	libcore/openflow/list.h \
	libcore/openflow/message.c \
	libcore/openflow/message.h \
	libcore/openflow/meter.c \
	libcore/openflow/meter.h \
	libcore/openflow/multipart.h \
	libcore/openflow/protocol_error.c \
	libcore/openflow/protocol_error.h \
	libcore/openflow/protocol_error_list.h \
	libcore/openflow/table.c \
	libcore/openflow/table.h \
	libcore/openflow/type.c \
	libcore/openflow/type.h \
	libcore/openflow/values.c \
	libcore/openflow/values.h \
	libcore/openflow/walk.c \
	libcore/openflow/walk.h \
	libcore/openflow/walk_constants.c \
	libcore/openflow/walk_flow.c \
	libcore/openflow/walk_flow.h

unit_sources += \
	tests/unit/openflow/describe.c \
	tests/unit/openflow/message.c \
	tests/unit/openflow/sample_tools.c \
	tests/unit/openflow/samples.c \
	tests/unit/openflow/samples.h \
	tests/unit/openflow/type.c \
	tests/unit/openflow/walk.c
