# Sourced by the scripts beside it.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}

# Without it, Mesa prints an error that means nothing here.
export XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}

# need WHY PACKAGE...: installs the Debian packages that are missing, and says so.
need() {
    local why=$1 missing=() package sudo=()
    shift
    if ! command -v apt-get >/dev/null; then
        echo "$why: there is no apt-get here, so make sure of the equivalents of: $*" >&2
        return
    fi
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "$why: installing ${missing[*]}" >&2
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    # Scripts that run side by side take turns.
    {
        flock 9
        "${sudo[@]}" apt-get update -qq >&2
        "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
    } 9<"$root/scripts/common.sh"
}

# Installs scripts/requirements.txt in the environment target/python, where the tests look first.
install_python_packages() {
    local programs=bin
    case $(uname) in MINGW* | MSYS*) programs=Scripts ;; esac
    python3 -c 'import ensurepip' 2>/dev/null || need "Python's packages get an environment of their own" python3-venv
    {
        # macOS and Windows have no flock, and .ci/run alone runs scripts side by side.
        ! command -v flock >/dev/null || flock 9
        if ! cmp -s "$root/scripts/requirements.txt" "$target/python/requirements.txt"; then
            echo "Installing Python's packages in $target/python" >&2
            python3 -m venv --clear "$target/python"
            "$target/python/$programs/python" -m pip install -q --disable-pip-version-check -r "$root/scripts/requirements.txt"
            cp "$root/scripts/requirements.txt" "$target/python"
        fi
    } 9<"$root/scripts/requirements.txt"
}

install_software_vulkan() {
    need "No GPU adapter was found, so a software Vulkan driver is needed" mesa-vulkan-drivers libvulkan1
}

# cross_cargo TARGET COMMAND...: runs cargo with rustup's target if it is there, else with Debian's
# toolchain, which builds the standard library from source.
cross_cargo() {
    local triple=$1 command=$2 std=std,panic_unwind
    shift 2
    if [ -d "$(rustc --print target-libdir --target "$triple")" ]; then
        cargo "$command" --target "$triple" "$@"
        return
    fi
    need "Rust has no target $triple here" rustc-web cargo-web rust-web-src
    [ "$triple" != wasm32-unknown-unknown ] || std=std,panic_abort
    CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=$(find "$(rustc --print sysroot)" -name rust-lld | head -n 1) \
        RUSTC=/usr/bin/rustc RUSTDOC=/usr/bin/rustdoc RUSTC_BOOTSTRAP=1 /usr/bin/cargo "$command" -Zbuild-std=$std --target "$triple" "$@"
}

wasm_cargo() {
    cross_cargo wasm32-unknown-unknown "$@"
}

# host_cargo HOST COMMAND...: runs cargo on a crate in hosts/. Clippy compiles that crate itself, with warnings
# denied, which spares a second pass over its dependencies.
host_cargo() {
    RUSTC_WORKSPACE_WRAPPER=clippy-driver CLIPPY_ARGS=-Dwarnings \
        cargo "$2" --locked --manifest-path "$root/hosts/$1/Cargo.toml" --target-dir "$target/$1" "${@:3}"
}

# from_conda_forge FOLDER PACKAGE...: installs the packages in target/FOLDER, unless that exists.
from_conda_forge() {
    [ ! -d "$target/$1/conda-meta" ] || return 0
    command -v micromamba >/dev/null || { echo "this script needs micromamba, to install ${*:2} from conda-forge" >&2 && exit 1; }
    echo "Installing ${*:2} in $target/$1" >&2
    micromamba create --yes --quiet --prefix "$target/$1" --channel conda-forge "${@:2}" || { rm -rf "${target:?}/$1" && exit 1; }
}

# Selects the newest release of Mesa's Vulkan driver.
use_newest_lavapipe() {
    from_conda_forge mesa mesalib
    VK_ICD_FILENAMES=$(echo "$target"/mesa/share/vulkan/icd.d/lvp_icd*.json)
    export VK_ICD_FILENAMES
}
