# Sources that are not yet in their folder's list.
libcore_a_SOURCES += \
	libcore/network/snapshot_files.h \
	libcore/network/snapshot_write.c

unit_sources += \
	tests/unit/flow/newer.c \
	tests/unit/network/dump.c
