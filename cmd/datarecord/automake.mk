bin_PROGRAMS += datarecord
datarecord_SOURCES = \
	cmd/datarecord/main.c
