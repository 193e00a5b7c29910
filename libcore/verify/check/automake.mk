libcore_a_SOURCES += \
	libcore/verify/check/arrival.c \
	libcore/verify/check/arrival.h \
	libcore/verify/check/blackhole.c \
	libcore/verify/check/blackhole.h \
	libcore/verify/check/blame.c \
	libcore/verify/check/blame.h \
	libcore/verify/check/census.c \
	libcore/verify/check/census.h \
	libcore/verify/check/check_table.c \
	libcore/verify/check/check_table.h \
	libcore/verify/check/checker.c \
	libcore/verify/check/checker.h \
	libcore/verify/check/comparison.c \
	libcore/verify/check/comparison.h \
	libcore/verify/check/correspondence.c \
	libcore/verify/check/counterpart.c \
	libcore/verify/check/counterpart.h \
	libcore/verify/check/dead_end.c \
	libcore/verify/check/difference.c \
	libcore/verify/check/difference.h \
	libcore/verify/check/invariant.c \
	libcore/verify/check/invariant.h \
	libcore/verify/check/invariant_check.c \
	libcore/verify/check/invariant_check.h \
	libcore/verify/check/isolation.c \
	libcore/verify/check/layer.c \
	libcore/verify/check/layer.h \
	libcore/verify/check/link_failure.c \
	libcore/verify/check/loop.c \
	libcore/verify/check/network_overlay.c \
	libcore/verify/check/network_overlay.h \
	libcore/verify/check/overlap_index.c \
	libcore/verify/check/overlap_index.h \
	libcore/verify/check/policy.c \
	libcore/verify/check/policy.h \
	libcore/verify/check/reach_pass.c \
	libcore/verify/check/reachability.c \
	libcore/verify/check/relation_zip.c \
	libcore/verify/check/relation_zip.h \
	libcore/verify/check/root_cause.c \
	libcore/verify/check/root_cause.h \
	libcore/verify/check/shadow.c \
	libcore/verify/check/verdict_dot.c \
	libcore/verify/check/verdict_json.c \
	libcore/verify/check/verdict_report.h \
	libcore/verify/check/verdict_text.c \
	libcore/verify/check/verify.c \
	libcore/verify/check/verify.h \
	libcore/verify/check/verify_request.c \
	libcore/verify/check/verify_request.h \
	libcore/verify/check/violation.c \
	libcore/verify/check/violation.h

unit_sources += \
	tests/unit/verify/check/reference.c \
	tests/unit/verify/check/shadow.c \
	tests/unit/verify/check/verify.c
