libcore_a_SOURCES += \
	libcore/mirror/filter.c \
	libcore/mirror/filter.h \
	libcore/mirror/sieve.c \
	libcore/mirror/sieve.h
