bin_PROGRAMS += ofrecord
ofrecord_SOURCES = cmd/ofrecord/main.c
dist_man_MANS += man/ofrecord.1 man/ofrecord.yaml.5
EXTRA_DIST += docs/recording.md

include tests/bench/automake.mk
