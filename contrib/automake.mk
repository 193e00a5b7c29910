EXTRA_DIST += \
	contrib/cases/acl_replica.py \
	contrib/cases/colon_controller.py \
	contrib/cases/flooding_view.py \
	contrib/cases/gap_proxy.py \
	contrib/cases/group_switch.py \
	contrib/cases/openflow10.py \
	contrib/cases/osken \
	contrib/cases/quorum_replica.py \
	contrib/cases/record \
	contrib/cases/rip \
	contrib/cases/router.py \
	contrib/cases/stats_switch.py \
	contrib/controllers/faulty_host_tracker.py \
	contrib/controllers/faulty_ring.py \
	contrib/controllers/learning_switch.py \
	contrib/demo \
	contrib/install-packages \
	contrib/lab-network.sh \
	contrib/lab.sh \
	contrib/quickstart
