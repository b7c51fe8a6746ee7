# Sourced by the other scripts: installs what is missing, with apt, conda or Homebrew.
# It keeps to bash 3.2, which macOS has.

build_packages=(build-essential cmake ninja-build pkg-config ca-certificates libcurl4-openssl-dev
    libcjson-dev libutf8proc-dev libopenblas-dev liblapacke-dev libsqlite3-dev zlib1g-dev)
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)}
export CMAKE_BUILD_PARALLEL_LEVEL=$jobs

has() {
    command -v "$1" >/dev/null
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Without trying sudo, which a cluster reports.
may_be_root() {
    ((EUID == 0)) || { has sudo && [[ " $(id -nG) " =~ \ (sudo|admin|wheel)\  ]]; }
}

absent_packages() {
    local package
    for package; do
        # Any of curl's TLS flavours will do, and they conflict with each other.
        if [[ $package == libcurl4-* ]]; then
            pkg-config --exists libcurl 2>/dev/null
        else
            [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]]
        fi || echo "$package"
    done
}

# Packages of Debian or Ubuntu.
need_packages() {
    if ! has apt-get; then
        echo "With no apt, conda or Homebrew to ask, going on as if these were installed: $*" >&2
        return
    fi
    set -- $(absent_packages "$@")
    (($#)) || return 0
    echo "Installing $*" >&2
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    as_root "${apt[@]}" update || true
    if ! as_root "${apt[@]}" install -y --no-install-recommends "$@" >/dev/null; then
        echo "Could not install them. Install conda or micromamba, which need no root, and try" >&2
        echo "again. Or have an administrator run: apt-get install $*" >&2
        return 1
    fi
}

find_conda() {
    type -P micromamba "${MAMBA_EXE:-mamba}" "${CONDA_EXE:-conda}" | head -n 1 || true
}

# need_conda FOLDER [SPEC...] makes an environment of environment.yml and the specs, and enters it.
need_conda() {
    local folder=$PWD/$1 conda verb=create spec specs=()
    conda=$(find_conda)
    shift
    if [[ ! $conda ]]; then
        echo "This needs micromamba, mamba or conda; install one of them." >&2
        return 1
    fi
    for spec in $(sed -n '/^dependencies:/,$s/^  - //p' environment.yml) "$@"; do
        grep -qsxF "$spec" "$folder/specs" || specs+=("$spec")
    done
    if ((${#specs[@]})); then
        echo "Installing ${specs[*]} in $folder" >&2
        [[ -f $folder/specs ]] && verb=install || rm -rf "$folder"
        "$conda" $verb --yes --quiet --prefix "$folder" --override-channels --channel conda-forge \
            "${specs[@]}" >&2
        printf '%s\n' "${specs[@]}" >>"$folder/specs"
    fi
    set +u # the packages' own scripts read unset variables
    eval "$("$conda" shell.posix activate "$folder" 2>/dev/null ||
        "$conda" shell activate --shell bash --prefix "$folder")"
    set -u
}

# need_tools APT CONDA BREW installs what the build needs, and the further packages in the list of
# whichever manager it uses. It sets `manager`.
need_tools() {
    manager=apt
    if [[ -f ${CONDA_PREFIX:-}/lib/pkgconfig/libutf8proc.pc && -x $CONDA_PREFIX/bin/pkg-config ]]; then
        manager=conda # the user has entered an environment made from environment.yml
        [[ ! $2 ]] || need_conda build-conda $2
    elif has apt-get && { may_be_root || [[ ! $(absent_packages "${build_packages[@]}" $1) ]]; }; then
        need_packages "${build_packages[@]}" $1
    elif has brew && [[ $(uname) == Darwin || ! $(find_conda) ]]; then
        manager=brew
        HOMEBREW_NO_INSTALL_UPGRADE=1 brew install --quiet cmake ninja pkgconf cjson utf8proc \
            openblas libomp $3 >&2
    elif [[ $(find_conda) ]]; then
        manager=conda
        need_conda build-conda $2
    else
        need_packages "${build_packages[@]}" $1
    fi
}

# configure FOLDER [OPTION...], with Ninja if the folder is new.
configure() {
    local generator='Unix Makefiles'
    has ninja && generator=Ninja
    CMAKE_GENERATOR=$generator cmake -S . -B "$@" >/dev/null
}

# Shows a command's output only if it fails, less the progress of a build.
quietly() {
    local said
    said=$("$@" 2>&1) || { grep -v '^\[[0-9]*/[0-9]*\] ' <<<"$said" | cut -c 1-400 >&2; return 1; }
}

# Makes .venv hold the pinned packages of a requirements file, which lists all that they need.
# uv installs them many times sooner than pip, but does not read pip's settings for a mirror.
need_python() {
    local stamp=.venv/${1//\//-}
    cmp -s "$1" "$stamp" && return
    python3 -m venv .venv
    pip_install "$(grep '^uv==' tests/requirements.txt)"
    .venv/bin/uv pip install --quiet --python .venv/bin/python --no-deps -r "$1" ||
        pip_install -r "$1"
    cp "$1" "$stamp"
}

pip_install() {
    .venv/bin/pip install --quiet --disable-pip-version-check --no-deps "$@"
}
