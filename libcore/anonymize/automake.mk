libcore_a_SOURCES += \
	libcore/anonymize/anonymize.c \
	libcore/anonymize/anonymize.h \
	libcore/anonymize/pseudonym.c \
	libcore/anonymize/pseudonym.h \
	libcore/anonymize/scrub.h \
	libcore/anonymize/scrub_frame.c \
	libcore/anonymize/scrub_message.c \
	libcore/anonymize/scrub_probe.c

unit_sources += \
	tests/unit/anonymize/anonymize.c \
	tests/unit/anonymize/pseudonym.c
