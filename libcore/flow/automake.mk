libcore_a_SOURCES += \
	libcore/flow/action.h \
	libcore/flow/action_text.h \
	libcore/flow/action_wire.h \
	libcore/flow/copy.h \
	libcore/flow/flow_file.h \
	libcore/flow/group.h \
	libcore/flow/match.c \
	libcore/flow/match.h \
	libcore/flow/match_10.c \
	libcore/flow/match_10.h \
	libcore/flow/match_oxm.c \
	libcore/flow/match_text.h \
	libcore/flow/match_wire.h \
	libcore/flow/oxm.c \
	libcore/flow/oxm.h \
	libcore/flow/port.c \
	libcore/flow/port.h \
	libcore/flow/rule.h \
	libcore/flow/version.c \
	libcore/flow/version.h
