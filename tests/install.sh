#!/usr/bin/env bash
# Installs the last commit from its archive into an empty prefix, and uses it from outside.
set -euo pipefail
root=$1 build=$2 python=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

passed=0
# check WHAT PATTERN COMMAND...
check() {
    local output
    if ! output=$("${@:3}" 2>&1) || ! grep -qE -e "$2" <<<"$output"; then
        echo "FAILED: $1"$'\n'"$output"
        exit 1
    fi
    echo "ok: $1"
    passed=$((passed + 1))
}

# With the very commands of the manual, as a user whose home is here.
install_from_archive() {
    meson dist -C "$build" --no-tests --allow-dirty &&
        mkdir source && tar -xf "$(find "$build/meson-dist" -name '*.tar.xz' | sort -V | tail -n 1)" \
        -C source --strip-components 1 &&
        awk '/^\140/ { inside = /bash$/; next } inside' source/docs/library.md >commands.sh &&
        (cd source && HOME=$work bash -e ../commands.sh) && rm -r source/build-install
}

# use_package PIP-ARGUMENTS...: into a fresh environment, and then with no variable set.
use_package() {
    rm -rf environment && "$python" -m venv --without-pip --system-site-packages environment &&
        environment/bin/python -m pip install --no-index --no-build-isolation "$@" &&
        env -i environment/bin/python -c 'import coagfrag
print("MTS", coagfrag.Model(32, a=0.3).times(only="separation").separation.mean, coagfrag.__file__)'
}

use_wheel() {
    "$python" -m pip wheel --no-index --no-build-isolation --no-deps -w wheels ./source &&
        rm -r source && use_package wheels/coagfrag-*.whl
}

# Weak objects (V) are how C++ catches exceptions, and cannot clash.
foreign_symbols() {
    {
        nm -D --defined-only .local/lib/libcoagfrag.so.0
        nm -g --defined-only .local/lib/libcoagfrag.a
    } | awk 'NF == 3 && $2 != "V" && $3 !~ /^cf_/ { count++; print }
        END { print count + 0, "foreign" }'
}

# build_example COMPILER SOURCE LIBRARY [options for pkg-config]
build_example() {
    local flags
    read -ra flags < <(pkg-config --cflags --libs "${@:4}" coagfrag)
    "$1" -Wall -Werror "$2" -o example "${flags[@]/#-lcoagfrag/$3}" && ./example
}

build_as_subproject() {
    mkdir -p user/subprojects
    printf '[wrap-git]\nurl = file://%s\nrevision = head\n[provide]\ndependency_names = coagfrag\n' \
        "$root" >user/subprojects/coagfrag.wrap
    cp "$root/docs/examples/telomeres.c" user/
    cat >user/meson.build <<'MESON'
project('user', 'c')
executable('example', 'telomeres.c', dependencies: dependency('coagfrag'))
MESON
    meson setup user/build user && ninja -C user/build example && user/build/example
}

complete_line() {
    # shellcheck source=docs/completion.bash
    source .local/share/bash-completion/completions/coagfrag
    COMP_WORDS=(coagfrag "$@") COMP_CWORD=$#
    _coagfrag coagfrag
    echo "${COMPREPLY[*]}"
}

solve_in_r() {
    coagfrag export -N 12 -k linear -o matrices && (cd matrices && Rscript "$root/docs/examples/mts.R")
}

check "a Meson subproject" "MTS 0.567025" build_as_subproject
check "the archive installs, as the manual says" "MTS 0.567025" install_from_archive
export PATH=$work/.local/bin:$PATH PKG_CONFIG_PATH=$work/.local/lib/pkgconfig
check "the main job" "0.567025" coagfrag times -N 32 -a 0.3
check "only cf_ names" "^0 foreign" foreign_symbols
check "the static library" "MTS 0.567025" \
    build_example cc "$root/docs/examples/telomeres.c" "$work/.local/lib/libcoagfrag.a" --static
check "the shared library" "MTS 0.567025" \
    build_example cc "$root/docs/examples/telomeres.c" -lcoagfrag
printf '#include <coagfrag.h>\n#include <cstdio>\nint main() { std::puts(cf_version()); }\n' >version.cc
check "the header in C++" "^[0-9]+\." build_example c++ version.cc -lcoagfrag
check "the man page" "--per-state" man --warnings -l .local/share/man/man1/coagfrag.1
check "completion of commands" "^times$" complete_line ti
check "completion of options" "^--per-state$" complete_line times --pe
check "completion of choices" "^umfpack$" complete_line times --solver u
check "R reads an export" "^0.37047283917" solve_in_r
check "the package from a git URL" "MTS 0.567025.*/environment/" use_package "git+file://$root"
check "the package from a wheel" "MTS 0.567025.*/environment/" use_wheel
echo "install: $passed passed, 0 failed"
