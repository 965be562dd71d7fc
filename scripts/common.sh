# Helpers of the project's shell scripts, which source this file from the project's root.

# Installs the Debian packages that are missing. Other systems must have their equivalents already.
need_packages() {
    command -v apt-get >/dev/null || return 0
    local missing=() package as_root=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
}

need_mpi() {
    need_packages libopenmpi-dev openmpi-bin libclang-dev libscotchparmetis-dev libptscotch-dev pkg-config
}

# Puts a Python with the packages of a requirements file first on the PATH. The wheels of Gmsh and VTK need X libraries.
need_python() {
    need_packages libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1
    [ -x target/venv/bin/python ] || python3 -m venv target/venv
    target/venv/bin/pip install --quiet --requirement "$1"
    PATH="$PWD/target/venv/bin:$PATH"
}

# Builds with these arguments to cargo, and prints the paths of the programs that it made.
program_of() {
    cargo "$@" --message-format json-render-diagnostics | sed -n 's/.*"executable":"\([^"]*\)".*/\1/p'
}

# `on_ranks N PROGRAM...` runs under a time limit, on more ranks than cores if need be.
on_ranks() {
    local as_root=()
    ((EUID != 0)) || as_root=(--allow-run-as-root)
    timeout --kill-after 10 300 mpirun --oversubscribe "${as_root[@]}" -n "$@"
}

# `folder_for EXAMPLE FOLDER` prints the folder for an example's output, unless the example's argument is a mesh.
folder_for() {
    grep -q '\[MESH\]' "examples/$(basename "$1").rs" || echo "$2"
}
