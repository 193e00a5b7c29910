libcore_a_SOURCES += \
	libcore/openflow/entry_parse.h \
	libcore/openflow/flow_file.c \
	libcore/openflow/flow_file.h \
	libcore/openflow/group.h \
	libcore/openflow/group_text.c \
	libcore/openflow/group_wire.c \
	libcore/openflow/rule.c \
	libcore/openflow/rule.h \
	libcore/openflow/rule_copy.c \
	libcore/openflow/rule_copy.h

unit_sources += \
	tests/unit/openflow/flow_file.c \
	tests/unit/openflow/group.c \
	tests/unit/openflow/newer.c
