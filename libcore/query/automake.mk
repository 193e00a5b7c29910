libcore_a_SOURCES += \
	libcore/query/change.c \
	libcore/query/change.h \
	libcore/query/change_report.c \
	libcore/query/digest.c \
	libcore/query/digest.h \
	libcore/query/ending.h \
	libcore/query/host_survey.c \
	libcore/query/host_survey.h \
	libcore/query/interview.c \
	libcore/query/interview.h \
	libcore/query/journey.c \
	libcore/query/journey.h \
	libcore/query/journey_report.c \
	libcore/query/live.c \
	libcore/query/live.h \
	libcore/query/odometer.c \
	libcore/query/odometer.h \
	libcore/query/place.c \
	libcore/query/place.h \
	libcore/query/reach.c \
	libcore/query/reach.h \
	libcore/query/replica.c \
	libcore/query/replica.h
