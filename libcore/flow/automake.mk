libcore_a_SOURCES += \
	libcore/flow/action.c \
	libcore/flow/action.h \
	libcore/flow/action_codec.h \
	libcore/flow/action_control.c \
	libcore/flow/action_ct.c \
	libcore/flow/action_field.c \
	libcore/flow/action_hash.c \
	libcore/flow/action_learn.c \
	libcore/flow/action_output.c \
	libcore/flow/action_packet.c \
	libcore/flow/action_set.c \
	libcore/flow/action_table.c \
	libcore/flow/action_text.c \
	libcore/flow/action_text.h \
	libcore/flow/action_wire.c \
	libcore/flow/action_wire.h \
	libcore/flow/copy.c \
	libcore/flow/copy.h \
	libcore/flow/entry_parse.h \
	libcore/flow/field_text.c \
	libcore/flow/field_text.h \
	libcore/flow/flow_file.c \
	libcore/flow/flow_file.h \
	libcore/flow/group.h \
	libcore/flow/group_text.c \
	libcore/flow/group_wire.c \
	libcore/flow/match.c \
	libcore/flow/match.h \
	libcore/flow/match_10.c \
	libcore/flow/match_10.h \
	libcore/flow/match_format.c \
	libcore/flow/match_oxm.c \
	libcore/flow/match_parse.c \
	libcore/flow/match_parse.h \
	libcore/flow/match_text.h \
	libcore/flow/match_wire.h \
	libcore/flow/oxm.c \
	libcore/flow/oxm.h \
	libcore/flow/parser.c \
	libcore/flow/parser.h \
	libcore/flow/port.c \
	libcore/flow/port.h \
	libcore/flow/rule.c \
	libcore/flow/rule.h \
	libcore/flow/version.c \
	libcore/flow/version.h

unit_sources += \
	tests/unit/flow/action.c \
	tests/unit/flow/flow_file.c \
	tests/unit/flow/generator.c \
	tests/unit/flow/generator.h \
	tests/unit/flow/group.c \
	tests/unit/flow/match.c \
	tests/unit/flow/oracle.c \
	tests/unit/flow/wire.c \
	tests/unit/flow/wire.h
