#!/usr/bin/env bash
# Checks that the oldest Rust that Cargo.toml promises accepts the library and the tool. Arguments go to `cargo check`.
set -euo pipefail
cd "$(dirname "$0")/.."
version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
folder=$PWD/target/rust-$version
if command -v micromamba >/dev/null; then
    [ -x "$folder/toolchain/bin/cargo" ] || micromamba create -y -q -p "$folder/toolchain" -c conda-forge "rust=$version"
    cargo=(env "PATH=$folder/toolchain/bin:$PATH" cargo)
else
    cargo=(rustup run --install "$version" cargo)
fi
"${cargo[@]}" check --locked --target-dir "$folder" "$@"
