bin_PROGRAMS += oftrace
oftrace_SOURCES = \
	cmd/oftrace/anonymize.c \
	cmd/oftrace/commands.h \
	cmd/oftrace/copy.c \
	cmd/oftrace/copy.h \
	cmd/oftrace/cut.c \
	cmd/oftrace/dump.c \
	cmd/oftrace/export.c \
	cmd/oftrace/flows.c \
	cmd/oftrace/import.c \
	cmd/oftrace/info.c \
	cmd/oftrace/main.c \
	cmd/oftrace/merge.c \
	cmd/oftrace/report.c \
	cmd/oftrace/tables.c \
	cmd/oftrace/verify.c
