#!/usr/bin/env bats
# Status 0 says what was examined, and is never given for what was not.

load helpers

# dump NAME FLOW...
dump() {
    printf '%s\n' "${@:2}" >"$1.flows"
}

# bridge FLOW...: a snapshot of one switch.
bridge() {
    mkdir -p net
    cat >net/topology.yaml <<'END'
switches: {s: {dpid: 1, ports: {1: tap1, 2: tap2, 3: tap3}}}
hosts: {a: {port: s:1}, b: {port: s:2}, c: {port: s:3}}
END
    dump net/s "$@"
}

@test "each summary names the checks that ran" {
    w3-check generate ring 3 -w net
    run -0 w3-check verify net --policy net/policy.flows
    assert_contains "${lines[-1]}" "checks: loops, blackholes, correspondence"
    run -0 w3-check verify net --check shadowed --json
    assert_equal "$(json '.[-1].checks')" '["shadowed"]'
    run -0 w3-check diff net net --json
    assert_equal "$(json '.[-1] | [.checks, .complete]')" '[["fates"],true]'
    run -0 w3-check reach net
    assert_contains "${lines[-1]}" "checks: deliveries"
    oftrace report "$SOURCE/traces/rip.oft" --check loops -w page.html
    assert_contains "$(<page.html)" "checks: loops, updates, drift"
}

@test "two dumps are of one switch, whatever their files are called" {
    dump old 'in_port=1 actions=2' 'priority=0 actions=flood'
    cp old.flows same.flows
    run -0 w3-check diff old.flows same.flows
    run -0 w3-check verify same.flows --view old.flows
    dump new 'in_port=1 actions=2' 'priority=0 actions=flood' 'in_port=7 actions=drop'
    run -1 w3-check diff old.flows new.flows --json
    assert_equal "$(json '.[:-1] | map(.sources)')" '[["new-7"]]'
    run -1 w3-check diff new.flows old.flows
    run -1 w3-check verify new.flows --view old.flows --check correspondence
    run -1 w3-check verify old.flows --view new.flows --check correspondence
}

@test "a learning switch is compared and surveyed like any other" {
    dump old 'actions=NORMAL' 'priority=1,in_port=1 actions=output:2'
    cp old.flows same.flows
    run -0 w3-check diff old.flows same.flows
    run -0 w3-check reach old.flows
    dump new 'actions=NORMAL' 'priority=65535,in_port=1 actions=drop'
    run -1 w3-check diff old.flows new.flows
}

@test "ports that neither dump mentions are compared too" {
    dump old 'in_port=1 actions=drop' 'priority=0 actions=output:1'
    dump new 'in_port=2 actions=output:1' 'in_port=1 actions=drop' 'priority=0 actions=drop'
    run -1 w3-check diff old.flows new.flows
    dump old 'in_port=1 actions=drop' 'priority=0 actions=output:LOCAL'
    dump new 'in_port=2 actions=output:LOCAL' 'priority=0 actions=drop'
    run -1 w3-check diff old.flows new.flows --json
    assert_equal "$(json 'any(.sources // [] | index("new-3"))')" true
}

@test "named ports correspond by name, and not with numbers" {
    dump old 'in_port=tap1 actions=output:tap2' 'in_port=tap2 actions=output:tap1'
    dump same 'in_port=tap2 actions=output:tap1' 'in_port=tap1 actions=output:tap2'
    run -0 w3-check diff old.flows same.flows
    echo 'in_port=tap3 actions=output:tap1' >>same.flows
    run -1 w3-check diff old.flows same.flows
    [[ $output == *in_port=tap3* && $output != *652* ]]
    dump numbers 'in_port=1 actions=2' 'in_port=2 actions=1'
    run -3 w3-check diff old.flows numbers.flows
    assert_contains "$output" "--no-names"
    run -3 w3-check verify numbers.flows --view old.flows
}

@test "a dump is compared with a snapshot on that one's ports" {
    bridge 'in_port=1 actions=flood' 'in_port=2 actions=1,9'
    cp net/s.flows numbers.flows
    dump names 'in_port=tap1 actions=flood' 'in_port=tap2 actions=output:tap1,9'
    for file in numbers.flows names.flows; do
        run -0 w3-check diff net $file
        run -0 w3-check diff $file net
        run -0 w3-check verify net --view $file --check correspondence
    done
    echo 'in_port=3 actions=output:1' >>numbers.flows
    echo 'in_port=tap3 actions=output:tap1' >>names.flows
    for file in numbers.flows names.flows; do
        run -1 w3-check diff net $file --json
        assert_equal "$(json '.[:-1] | map(.sources)')" '[["c"]]'
    done
    cp net/s.flows more.flows
    echo 'in_port=8 actions=drop' >>more.flows
    run w3-check diff net more.flows
    [[ $status == [13] ]]
    assert_contains "$output" "more-8 is there only after"
}

@test "hosts correspond by port, and one without a counterpart is a doubt" {
    bridge 'actions=drop'
    cp -r net other
    sed -i 's/{a:/{z:/' other/topology.yaml
    run -0 w3-check diff net other
    sed -i 's/, c: {port: s:3}//' other/topology.yaml
    run -3 w3-check diff net other
    run -3 w3-check verify other --view net
    w3-check generate ring 3 -w ring
    run -3 w3-check diff ring/s1.flows ring
}

@test "a change to what is learnt or to a connection's state is not passed over" {
    dump old 'actions=learn(table=1,eth_dst=eth_src,output:in_port),resubmit(,1)'
    sed 's/eth_dst=eth_src/eth_src/' old.flows >new.flows
    run -0 w3-check diff old.flows old.flows
    run -3 w3-check diff old.flows new.flows
    run -3 w3-check reach old.flows

    dump old 'ip actions=ct(table=1)' 'table=1,ct_state=+est actions=2' 'table=1,priority=0 actions=drop'
    sed s/+est/+new/ old.flows >new.flows
    run -0 w3-check diff old.flows old.flows
    run w3-check diff old.flows new.flows
    [[ $status == [13] ]]
}

@test "a question with nothing to work on is inconclusive" {
    bridge
    for command in "verify net" "reach net" "diff net net"; do
        read -ra words <<<"$command"
        run -3 w3-check "${words[@]}"
    done
    bridge 'actions=controller'
    run -0 w3-check verify net
    run -3 w3-check verify net --check failures
    sed -i 's/dpid: 1/&, down: [1]/' net/topology.yaml
    run -3 w3-check reach net --from a
    run -3 w3-check reach net --to a
    run -3 w3-check trace net --from a ip
    run -0 w3-check reach net --from b
    sed -i /^hosts/d net/topology.yaml
    run -3 w3-check reach net
    run -3 w3-check diff net net
}

@test "an input that --check leaves unused is refused" {
    w3-check generate ring 3 -w net
    run -2 w3-check verify net --check loops --policy net/policy.flows
    assert_contains "$output" "--policy would not be used"
}
