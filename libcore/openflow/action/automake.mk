libcore_a_SOURCES += \
	libcore/openflow/action/action.c \
	libcore/openflow/action/action.h \
	libcore/openflow/action/action_codec.h \
	libcore/openflow/action/action_control.c \
	libcore/openflow/action/action_ct.c \
	libcore/openflow/action/action_field.c \
	libcore/openflow/action/action_hash.c \
	libcore/openflow/action/action_learn.c \
	libcore/openflow/action/action_output.c \
	libcore/openflow/action/action_packet.c \
	libcore/openflow/action/action_reference.c \
	libcore/openflow/action/action_reference.h \
	libcore/openflow/action/action_sample.c \
	libcore/openflow/action/action_set_field.c \
	libcore/openflow/action/action_table.c \
	libcore/openflow/action/action_table.h \
	libcore/openflow/action/action_text.c \
	libcore/openflow/action/action_text.h \
	libcore/openflow/action/action_wire.c \
	libcore/openflow/action/action_wire.h \
	libcore/openflow/action/conntrack.c \
	libcore/openflow/action/conntrack.h

unit_sources += \
	tests/unit/openflow/action/action.c \
	tests/unit/openflow/action/generator.c \
	tests/unit/openflow/action/generator.h \
	tests/unit/openflow/action/oracle.c \
	tests/unit/openflow/action/wire.c \
	tests/unit/openflow/action/wire.h
