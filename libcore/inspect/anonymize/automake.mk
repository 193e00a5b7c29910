libcore_a_SOURCES += \
	libcore/inspect/anonymize/address_set.c \
	libcore/inspect/anonymize/address_set.h \
	libcore/inspect/anonymize/address_slots.c \
	libcore/inspect/anonymize/address_slots.h \
	libcore/inspect/anonymize/anonymize.c \
	libcore/inspect/anonymize/anonymize.h \
	libcore/inspect/anonymize/anonymize_trace.c \
	libcore/inspect/anonymize/anonymize_trace.h \
	libcore/inspect/anonymize/event_walk.c \
	libcore/inspect/anonymize/leak_search.c \
	libcore/inspect/anonymize/pseudonym.c \
	libcore/inspect/anonymize/pseudonym.h \
	libcore/inspect/anonymize/scrub.h \
	libcore/inspect/anonymize/scrub_frame.c \
	libcore/inspect/anonymize/scrub_message.c \
	libcore/inspect/anonymize/scrub_numbers.c \
	libcore/inspect/anonymize/scrub_probe.c

unit_sources += \
	tests/unit/inspect/anonymize/anonymize.c \
	tests/unit/inspect/anonymize/numbers.c \
	tests/unit/inspect/anonymize/pseudonym.c
