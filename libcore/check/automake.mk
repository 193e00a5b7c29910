libcore_a_SOURCES += \
	libcore/check/blackhole.c \
	libcore/check/checker.c \
	libcore/check/checker.h \
	libcore/check/loop.c \
	libcore/check/report.h \
	libcore/check/report_json.c \
	libcore/check/report_text.c \
	libcore/check/verify.c \
	libcore/check/verify.h \
	libcore/check/violation.c \
	libcore/check/violation.h

unit_sources += \
	tests/unit/check/verify.c
