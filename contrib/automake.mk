# The peers of the samples, and the lab.  They lie beside the installed traces/
# as they do here, so that the same commands work in both places.
nobase_dist_pkgdata_SCRIPTS = \
	contrib/cases/colon_controller.py \
	contrib/cases/gap_proxy.py \
	contrib/cases/group_switch.py \
	contrib/cases/osken \
	contrib/cases/record \
	contrib/cases/rip \
	contrib/cases/stats_switch.py
samplesdir = $(pkgdatadir)
nobase_dist_samples_DATA = \
	contrib/cases/acl_replica.py \
	contrib/cases/flooding_view.py \
	contrib/cases/openflow10.py \
	contrib/cases/quorum_replica.py \
	contrib/cases/router.py \
	contrib/controllers/faulty_host_tracker.py \
	contrib/controllers/faulty_ring.py \
	contrib/controllers/learning_switch.py \
	contrib/lab-network.sh \
	contrib/lab.sh

examplesdir = $(docdir)/examples
dist_examples_DATA = \
	contrib/examples/invariants.yaml \
	contrib/examples/mirror.yaml \
	contrib/examples/ofrecord.yaml \
	contrib/examples/replay.yaml

unitdir = $(prefix)/lib/systemd/system
dist_unit_DATA = \
	contrib/systemd/datarecord@.service \
	contrib/systemd/datareplay@.service \
	contrib/systemd/ofrecord.service \
	contrib/systemd/ofrecord.socket
sysusersdir = $(prefix)/lib/sysusers.d
dist_sysusers_DATA = contrib/systemd/ofrewind.conf

zshdir = $(datadir)/zsh/site-functions
dist_zsh_DATA = contrib/completion/_ofrewind
bashdir = $(datadir)/bash-completion/completions
dist_bash_DATA = contrib/completion/ofrewind.bash

# Bash loads a completion by the name of its command.
install-data-hook:
	for name in $(bin_PROGRAMS); do \
		ln -sf ofrewind.bash "$(DESTDIR)$(bashdir)/$$name" || exit; \
	done

uninstall-hook:
	for name in $(bin_PROGRAMS); do rm -f "$(DESTDIR)$(bashdir)/$$name"; done

EXTRA_DIST += \
	contrib/debian \
	contrib/demo \
	contrib/install-packages \
	contrib/quickstart
