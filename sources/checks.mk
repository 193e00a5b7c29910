# Sources that are not yet in their folder's list.
libcore_a_SOURCES += \
	libcore/headerspace/ordinary.c \
	libcore/headerspace/ordinary.h \
	libcore/headerspace/possible.c \
	libcore/headerspace/possible.h
