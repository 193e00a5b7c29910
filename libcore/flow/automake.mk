libcore_a_SOURCES += \
	libcore/flow/action.h \
	libcore/flow/action_text.h \
	libcore/flow/action_wire.h \
	libcore/flow/copy.h \
	libcore/flow/flow_file.h \
	libcore/flow/group.h \
	libcore/flow/match.h \
	libcore/flow/match_text.h \
	libcore/flow/match_wire.h \
	libcore/flow/port.h \
	libcore/flow/rule.h \
	libcore/flow/version.h
