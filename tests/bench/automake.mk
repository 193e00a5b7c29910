# The system tests use it too.
noinst_PROGRAMS = tests/bench/load
tests_bench_load_SOURCES = tests/bench/load.c

noinst_PROGRAMS += tests/bench/blast
tests_bench_blast_SOURCES = tests/bench/blast.c

noinst_PROGRAMS += tests/bench/round
tests_bench_round_SOURCES = tests/bench/round.c

EXTRA_DIST += tests/bench/firewall.py tests/bench/growth.py \
	tests/bench/varied.py \
	tests/bench/helpers.bash tests/bench/reactive.py \
	tests/bench/run tests/bench/topics

# "make bench TOPICS=relay" runs only tests/bench/topics/relay.sh.
.PHONY: bench
bench: all
	$(srcdir)/tests/bench/run . $(TOPICS)
