# shellcheck shell=bash disable=SC2034 # bench_beside reads the peers by name.
# Reading and checking a trace of varied messages from many switches.

bench_need ovs-ofctl /usr/bin/time

bench_python varied.py 100000 150 "${BENCH_SEED:-1}" >varied.pcap
oftrace import varied.pcap -w varied.oft 2>import.log
parser=(ovs-ofctl ofp-parse-pcap varied.pcap 6653)
tables=(oftrace tables varied.oft)

bench_beside "dump / ofp-parse-pcap" 0.17 parser oftrace dump varied.oft
bench_beside "history / oftrace tables" 50 tables \
    w3-check history --assume-empty varied.oft
bench_beside "report / oftrace tables" 50 tables \
    oftrace report --assume-empty --check-time 3600 varied.oft --force -w page
