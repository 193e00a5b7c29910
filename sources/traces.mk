# Sources that are not yet in their folder's list.
libcore_a_SOURCES += libcore/trace/omission.c libcore/trace/omission.h
libcore_a_SOURCES += libcore/network/moves.c libcore/network/moves.h libcore/network/from_model.h
libcore_a_SOURCES += libcore/query/miss.c libcore/query/miss.h
unit_sources += tests/unit/history/evidence.c tests/unit/switch/clock.c
