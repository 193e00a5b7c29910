libcore_a_SOURCES += \
	libcore/openflow/match/field_text.c \
	libcore/openflow/match/field_text.h \
	libcore/openflow/match/flow_parser.c \
	libcore/openflow/match/flow_parser.h \
	libcore/openflow/match/match.c \
	libcore/openflow/match/match.h \
	libcore/openflow/match/match_10.c \
	libcore/openflow/match/match_10.h \
	libcore/openflow/match/match_format.c \
	libcore/openflow/match/match_oxm.c \
	libcore/openflow/match/match_parse.c \
	libcore/openflow/match/match_parse.h \
	libcore/openflow/match/match_strict.c \
	libcore/openflow/match/match_strict.h \
	libcore/openflow/match/match_text.h \
	libcore/openflow/match/match_wire.h \
	libcore/openflow/match/oxm.c \
	libcore/openflow/match/oxm.h \
	libcore/openflow/match/port.c \
	libcore/openflow/match/port.h \
	libcore/openflow/match/version.c \
	libcore/openflow/match/version.h

unit_sources += \
	tests/unit/openflow/match/match.c
