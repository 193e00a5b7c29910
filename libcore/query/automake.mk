libcore_a_SOURCES += \
	libcore/query/ending.h \
	libcore/query/journey.c \
	libcore/query/journey.h \
	libcore/query/journey_report.c \
	libcore/query/odometer.c \
	libcore/query/odometer.h \
	libcore/query/place.c \
	libcore/query/place.h \
	libcore/query/replica.c \
	libcore/query/replica.h
