libcore_a_SOURCES += \
	libcore/check/blackhole.c \
	libcore/check/checker.c \
	libcore/check/checker.h \
	libcore/check/invariant.c \
	libcore/check/invariant.h \
	libcore/check/loop.c \
	libcore/check/policy.c \
	libcore/check/policy.h \
	libcore/check/report.h \
	libcore/check/report_json.c \
	libcore/check/report_text.c \
	libcore/check/request.c \
	libcore/check/request.h \
	libcore/check/verify.c \
	libcore/check/verify.h \
	libcore/check/violation.c \
	libcore/check/violation.h

unit_sources += \
	tests/unit/check/verify.c
