# Sources that are not yet in their folder's list.
libcore_a_SOURCES += \
	libcore/record/cleaner.c \
	libcore/record/cleaner.h \
	libcore/record/cleanup.c \
	libcore/record/cleanup.h
