libcore_a_SOURCES += \
	libcore/verify/query/change_group.c \
	libcore/verify/query/change_search.h \
	libcore/verify/query/choice_iterator.c \
	libcore/verify/query/choice_iterator.h \
	libcore/verify/query/host_lookup.c \
	libcore/verify/query/host_lookup.h \
	libcore/verify/query/host_outcomes.c \
	libcore/verify/query/host_outcomes.h \
	libcore/verify/query/network_diff.c \
	libcore/verify/query/network_diff.h \
	libcore/verify/query/network_diff_report.c \
	libcore/verify/query/outcome_digest.c \
	libcore/verify/query/outcome_digest.h \
	libcore/verify/query/packet_trace.c \
	libcore/verify/query/packet_trace.h \
	libcore/verify/query/packet_trace_report.c \
	libcore/verify/query/reach_query.c \
	libcore/verify/query/reach_query.h \
	libcore/verify/query/rule_delta.c \
	libcore/verify/query/rule_delta.h \
	libcore/verify/query/switch_cases.c \
	libcore/verify/query/switch_cases.h

unit_sources += \
	tests/unit/verify/query/choice_iterator.c \
	tests/unit/verify/query/host_lookup.c \
	tests/unit/verify/query/network_diff.c \
	tests/unit/verify/query/packet_trace.c \
	tests/unit/verify/query/reach_query.c
