bin_PROGRAMS += datareplay
datareplay_SOURCES = cmd/datareplay/main.c
dist_man_MANS += man/datareplay.1
