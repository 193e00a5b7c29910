libcore_a_SOURCES += \
	libcore/check/arrival.c \
	libcore/check/arrival.h \
	libcore/check/blackhole.c \
	libcore/check/blame.c \
	libcore/check/blame.h \
	libcore/check/census.c \
	libcore/check/census.h \
	libcore/check/checker.c \
	libcore/check/checker.h \
	libcore/check/comparison.c \
	libcore/check/comparison.h \
	libcore/check/correspondence.c \
	libcore/check/counterpart.c \
	libcore/check/counterpart.h \
	libcore/check/difference.c \
	libcore/check/difference.h \
	libcore/check/failure.c \
	libcore/check/inquiry.c \
	libcore/check/inquiry.h \
	libcore/check/invariant.c \
	libcore/check/invariant.h \
	libcore/check/layer.c \
	libcore/check/layer.h \
	libcore/check/leak.c \
	libcore/check/loop.c \
	libcore/check/policy.c \
	libcore/check/policy.h \
	libcore/check/reachability.c \
	libcore/check/report.h \
	libcore/check/report_dot.c \
	libcore/check/report_json.c \
	libcore/check/report_text.c \
	libcore/check/request.c \
	libcore/check/request.h \
	libcore/check/shadow.c \
	libcore/check/survey.c \
	libcore/check/table.c \
	libcore/check/table.h \
	libcore/check/trial.c \
	libcore/check/trial.h \
	libcore/check/variant.c \
	libcore/check/variant.h \
	libcore/check/verify.c \
	libcore/check/verify.h \
	libcore/check/violation.c \
	libcore/check/violation.h \
	libcore/check/zip.c \
	libcore/check/zip.h

unit_sources += \
	tests/unit/check/reference.c \
	tests/unit/check/verify.c
