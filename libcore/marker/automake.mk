libcore_a_SOURCES += \
	libcore/marker/marker.c \
	libcore/marker/marker.h

unit_sources += \
	tests/unit/marker/marker.c
