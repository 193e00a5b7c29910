if UNIT_TESTS
check_PROGRAMS += tests/unit/run
endif
tests_unit_run_SOURCES = \
	tests/unit/fixture.c tests/unit/fixture.h \
	tests/unit/main.c tests/unit/unit.h \
	$(unit_sources)
tests_unit_run_LDADD = libcore.a $(UNIT_LIBS)

# For tests/system/model.bats.  Whatever builds the tests builds this too.
check_PROGRAMS += tests/system/model/probe
tests_system_model_probe_SOURCES = tests/system/model/probe.c
EXTRA_tests_unit_run_DEPENDENCIES = tests/system/model/probe

EXTRA_DIST += tests/formats tests/lint tests/run tests/system

check-local: $(check_PROGRAMS)
	$(srcdir)/tests/run .

# For tests/system/actions.bats.
check_PROGRAMS += tests/system/model/judge
tests_system_model_judge_SOURCES = \
	tests/system/model/judge.c \
	tests/unit/verify/symbolic/walk.c
EXTRA_tests_unit_run_DEPENDENCIES += tests/system/model/judge

# For tests/system/ovn.bats.
check_PROGRAMS += tests/system/query/follow
tests_system_query_follow_SOURCES = \
	tests/system/query/follow.c \
	tests/unit/verify/symbolic/walk.c
EXTRA_tests_unit_run_DEPENDENCIES += tests/system/query/follow
