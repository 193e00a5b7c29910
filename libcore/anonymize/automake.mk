libcore_a_SOURCES += \
	libcore/anonymize/address_set.c \
	libcore/anonymize/address_set.h \
	libcore/anonymize/anonymize.c \
	libcore/anonymize/anonymize.h \
	libcore/anonymize/event_walk.c \
	libcore/anonymize/pseudonym.c \
	libcore/anonymize/pseudonym.h \
	libcore/anonymize/scrub.h \
	libcore/anonymize/scrub_frame.c \
	libcore/anonymize/scrub_message.c \
	libcore/anonymize/scrub_numbers.c \
	libcore/anonymize/scrub_probe.c \
	libcore/anonymize/search.c \
	libcore/anonymize/slots.c \
	libcore/anonymize/slots.h

unit_sources += \
	tests/unit/anonymize/anonymize.c \
	tests/unit/anonymize/numbers.c \
	tests/unit/anonymize/pseudonym.c
