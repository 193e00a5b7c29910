if FUZZER
noinst_PROGRAMS += tests/fuzz/fuzzer
endif
tests_fuzz_fuzzer_SOURCES = \
	tests/fuzz/fuzz.h \
	tests/fuzz/main.c \
	tests/fuzz/stored.c \
	tests/fuzz/text.c \
	tests/fuzz/wire.c
tests_fuzz_fuzzer_LDFLAGS = -fsanitize=fuzzer

EXTRA_DIST += tests/fuzz/run tests/fuzz/seeds.py
