# Sourced by the other scripts: installs the Debian or Ubuntu packages that are missing.

build_packages=(build-essential cmake pkg-config ca-certificates libcurl4-openssl-dev libcjson-dev libutf8proc-dev
    libopenblas-dev liblapacke-dev libsqlite3-dev zlib1g-dev)

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

is_installed() {
    # Any of curl's TLS flavours will do, and they conflict with each other.
    if [[ $1 == libcurl4-* ]]; then
        pkg-config --exists libcurl 2>/dev/null
    else
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]
    fi
}

need_packages() {
    local missing=() package
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu; going on as if these were installed: $*" >&2
        return
    fi
    for package; do is_installed "$package" || missing+=("$package"); done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    as_root "${apt[@]}" update || true
    if ! as_root "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null; then
        echo "Could not install them. Have an administrator run:" >&2
        echo "  apt-get install ${missing[*]}" >&2
        return 1
    fi
}

# Makes .venv hold the pinned packages of a requirements file, which lists all that they need.
need_python() {
    local stamp=.venv/${1//\//-}
    cmp -s "$1" "$stamp" && return
    need_packages python3-venv
    python3 -m venv .venv
    .venv/bin/pip install --quiet --disable-pip-version-check --no-deps -r "$1"
    cp "$1" "$stamp"
}
