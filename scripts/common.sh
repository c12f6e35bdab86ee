# What the scripts share. They source it from the root of the project.

target=${CARGO_TARGET_DIR:-target}
binary=$target/release/wavesweep

# With no desktop, Mesa's layer for choosing a device prints errors that mean nothing.
[ -n "${XDG_RUNTIME_DIR:-}" ] || export NODEVICE_SELECT=1

install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This needs what Debian packages as: $*. Install your system's equivalents." >&2
        exit 1
    fi
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "$@"
}

# Enters a virtual environment under the build folder that has the named Python packages.
use_python() {
    if [ ! -x "$target/venv/bin/pip" ]; then
        python3 -c 'import ensurepip' 2>/dev/null || install_packages python3 python3-venv
        python3 -m venv "$target/venv"
    fi
    source "$target/venv/bin/activate"
    pip install --quiet "$@"
}

# The same, with the project's Python package built into it, and what its tests and benchmarks need.
use_package() {
    use_python maturin pytest scipy ipykernel ipywidgets nbclient "$@"
    maturin develop --release --extras dask --quiet
}
