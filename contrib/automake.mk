EXTRA_DIST += \
	contrib/controllers/faulty_ring.py \
	contrib/controllers/learning_switch.py \
	contrib/demo \
	contrib/install-packages \
	contrib/lab-network.sh \
	contrib/lab.sh \
	contrib/quickstart
