bin_PROGRAMS += datarecord
datarecord_SOURCES = cmd/datarecord/main.c
dist_man_MANS += man/datarecord.1
