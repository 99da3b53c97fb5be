#!/usr/bin/env bash
# Usage: setup.sh CACHE CHECKOUT PYTHON
#
# Makes an emulated 64-bit ARM machine in the folder CACHE: Debian's Python for arm64, qemu-user, and the
# checkout installed with its aarch64 wheels. Afterwards CACHE/cortex-a53/python and CACHE/cortex-a72/python
# run it. Nothing is installed on the host, and root is not needed. Only the checkout is installed again on a
# later run; delete CACHE to start afresh.
set -euo pipefail

mkdir -p "$1"
cache=$(realpath "$1")
checkout=$(realpath "$2")
python=$3
cd "$cache"
if [ ! -e .fecg-aarch64 ] && [ -n "$(ls -A)" ]; then
    echo "$cache holds other files, which this would delete. Name an empty folder." >&2
    exit 1
fi
touch .fecg-aarch64

# Unpacks packages of one architecture, with apt's lists and state kept apart from the host's.
unpack() {
    local architecture=$1 into=$2 state=$cache/apt
    shift 2
    rm -rf "$state" "$into.partial"
    mkdir -p "$state/lists/partial" "$state/cache/archives/partial"
    : >"$state/status"
    local apt=(apt-get -qq
        -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture"
        -o "Dir::State::lists=$state/lists" -o "Dir::State::status=$state/status"
        -o "Dir::State::extended_states=$state/extended" -o "Dir::Cache=$state/cache")
    "${apt[@]}" update
    "${apt[@]}" --yes --download-only --no-install-recommends install "$@"
    for package in "$state"/cache/archives/*.deb; do
        dpkg-deb --extract "$package" "$into.partial"
    done
    mv "$into.partial" "$into"
    rm -rf "$state"
}

[ -d qemu ] || unpack "$(dpkg --print-architecture)" qemu qemu-user-static
[ -d root ] || unpack arm64 root python3 libstdc++6
interpreter=$(readlink root/usr/bin/python3)

install() {
    "$python" -m pip install --quiet --no-compile --no-warn-conflicts --root-user-action=ignore \
        --python-version "${interpreter#python}" --only-binary :all: \
        --platform=manylinux{2014,_2_17,_2_24,_2_26,_2_27,_2_28,_2_31,_2_34}_aarch64 "$@"
}

rm -rf wheel package
"$python" -m pip wheel --quiet --no-deps --wheel-dir wheel "$checkout"
wheel=$(echo wheel/*.whl)
install --no-deps --target package "$wheel"

requirements=$(grep '^Requires-Dist:' package/*.dist-info/METADATA)
if [ "$requirements" != "$(cat dependencies/requirements.txt 2>/dev/null)" ]; then
    rm -rf dependencies
    install --target dependencies "${wheel}[litert]"
    # pip installed the project here too. Without that copy, a file deleted from the checkout cannot linger.
    for name in package/*; do
        rm -rf "dependencies/${name#package/}"
    done
    echo "$requirements" >dependencies/requirements.txt
fi

# qemu shows the host's /proc/cpuinfo, on which both runtimes crash, so each CPU gets a root with its own.
for cpu in cortex-a53:0xd03 cortex-a72:0xd08; do
    name=${cpu%:*}
    rm -rf "$name"
    mkdir -p "$name/root/proc"
    ln -s "$cache"/root/{etc,lib,usr} "$name/root"
    for core in $(seq 0 $(($(nproc --all) - 1))); do
        printf '%s\t: %s\n' processor "$core" BogoMIPS 108.00 Features "fp asimd evtstrm crc32 cpuid" \
            "CPU implementer" 0x41 "CPU architecture" 8 "CPU variant" 0x0 "CPU part" "${cpu#*:}" "CPU revision" 3
        echo
    done >"$name/root/proc/cpuinfo"
    # -P and -s keep the working folder and the user's packages off the path: only what was installed runs.
    {
        echo '#!/usr/bin/env bash'
        printf 'exec env %q %q %q -cpu %q -L %q %q -P -s "$@"\n' \
            "PYTHONHOME=$cache/root/usr" "PYTHONPATH=$cache/package:$cache/dependencies" \
            "$cache/qemu/usr/bin/qemu-aarch64-static" "$name" "$cache/$name/root" "$cache/root/usr/bin/$interpreter"
    } >"$name/python"
    chmod +x "$name/python"
done
