libcore_a_SOURCES += \
	libcore/base/activity.c \
	libcore/base/activity.h \
	libcore/base/arena.c \
	libcore/base/arena.h \
	libcore/base/buffer.c \
	libcore/base/buffer.h \
	libcore/base/child.c \
	libcore/base/child.h \
	libcore/base/cursor.c \
	libcore/base/cursor.h \
	libcore/base/document.c \
	libcore/base/document.h \
	libcore/base/document_load.c \
	libcore/base/draft.c \
	libcore/base/draft.h \
	libcore/base/emitter.c \
	libcore/base/emitter.h \
	libcore/base/error.c \
	libcore/base/error.h \
	libcore/base/escape.c \
	libcore/base/escape.h \
	libcore/base/hash.c \
	libcore/base/hash.h \
	libcore/base/inputs.c \
	libcore/base/inputs.h \
	libcore/base/janitor.c \
	libcore/base/janitor.h \
	libcore/base/memory.c \
	libcore/base/memory.h \
	libcore/base/memory_limit.c \
	libcore/base/memory_limit.h \
	libcore/base/parse.c \
	libcore/base/parse.h \
	libcore/base/random.h \
	libcore/base/scratch.c \
	libcore/base/scratch.h \
	libcore/base/text_file.c \
	libcore/base/text_file.h \
	libcore/base/timestamp.c \
	libcore/base/timestamp.h \
	libcore/base/util.h

unit_sources += \
	tests/unit/base/arena.c \
	tests/unit/base/buffer.c \
	tests/unit/base/child.c \
	tests/unit/base/cursor.c \
	tests/unit/base/document.c \
	tests/unit/base/draft.c \
	tests/unit/base/emitter.c \
	tests/unit/base/error.c \
	tests/unit/base/hash.c \
	tests/unit/base/parse.c \
	tests/unit/base/scratch.c \
	tests/unit/base/text_file.c \
	tests/unit/base/timestamp.c
