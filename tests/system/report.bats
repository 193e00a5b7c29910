#!/usr/bin/env bats
# oftrace report, as a browser shows it.

load helpers

setup() {
    open_lab
    need chromium
    need_namespaces
}

# evaluate PAGE SCRIPT: prints the script's value once the page has loaded, in a
# browser that has no network.
evaluate() {
    {
        sed 's/<meta http-equiv[^>]*>//' "$1" # It would forbid this script.
        echo "<script>document.documentElement.textContent = '=' + eval(\`$2\`);</script>"
    } >probe.html
    browse probe.html | sed -n 's/.*<html[^>]*>=\(.*\)<\/html>/\1/p'
}

browse() {
    HOME=$LAB unshare -rn chromium --headless --no-sandbox --disable-gpu \
        --dump-dom "file://$LAB/$1" 2>/dev/null
}

traffic() {
    /usr/bin/python3 -B "$BATS_TEST_DIRNAME/trace_traffic.py" "$@"
}

@test "the page opens with the finding, marks its path, and can be searched" {
    oftrace report "$SOURCE/traces/moved-host.oft" -w page.html \
        --topology "$SOURCE/traces/moved-host.yaml"
    assert_equal "$(evaluate page.html '
        const all = q => [...document.querySelectorAll(q)];
        const box = all("input")[0];
        const shown = text => {
            box.value = text;
            box.dispatchEvent(new Event("input"));
            return all("#rows > *").filter(e => e.offsetHeight).length;
        };
        [all("h2").map(e => e.id), all("h3")[0].textContent,
         all("svg")[0].querySelectorAll("[marker-end]").length > 2,
         shown("flow_mod"), shown("no such thing")].join(";")')" \
        "findings,topology,timeline,responses,triggers,messages;\
1. Packets go round in a loop;true;\
$(oftrace dump "$SOURCE/traces/moved-host.oft" --type flow_mod | wc -l);0"
    run -1 grep -E '(src|href)="[^#]|url\([^#]' page.html
}

@test "markup from the network or in a name stays text" {
    PYTHONPATH=$BATS_TEST_DIRNAME /usr/bin/python3 -B - >'<img src=x>.pcap' <<'END'
from struct import pack
from trace_traffic import Capture, message, shake_hands
capture = Capture()
shake_hands(capture, 1)
port = pack(">B7xI12x16s32x", 0, 7, b"<img src=x>")
capture.send(1, True, message(12, 0, port))
maker = b"</script><img src=x>".ljust(1056, b"\0")
capture.send(1, True, message(19, 9, bytes(8) + maker))
END
    oftrace report '<img src=x>.pcap' -w page.html
    assert_equal "$(evaluate page.html '[document.images.length,
        document.body.innerText.split("<img src=x>").length > 3]')" 0,true
}

@test "a long trace from a pipe gives a small page that says what it left out" {
    traffic repeats 30000 | oftrace report - -w page.html
    (($(stat -c %s page.html) < 5000000))
    run -0 browse page.html
    assert_contains "$output" "60,016 messages of 4 switches"
    assert_contains "$output" "left out"
}

@test "a page is not written over without --force" {
    echo mine >page.html
    assert_refused page.html oftrace report "$SOURCE/traces/rip.oft" -w page.html
    assert_equal "$(<page.html)" mine
}

@test "the page takes the options of w3-check verify" {
    local trace=$SOURCE/traces/moved-host.oft option
    for option in $(w3-check verify --help | grep -oE '^ +(-., )?--[a-z-]+' |
        grep -oE -- '--[a-z-]+' | grep -vE 'json|dot'); do
        assert_contains "$(oftrace report --help)" "$option"
    done

    # The loop begins at clock 92.
    oftrace report "$trace" --topology "${trace%oft}yaml" --at 91 -w before.html
    oftrace report "$trace" --topology "${trace%oft}yaml" --at 92 -w after.html
    run -1 grep 'class="lasting"><h3>.*loop' before.html
    grep 'class="lasting"><h3>.*loop' after.html
}
