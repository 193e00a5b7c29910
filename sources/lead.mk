# Sources that are not yet in their folder's list.
libcore_a_SOURCES += libcore/check/blackhole.h libcore/check/dead_end.c
