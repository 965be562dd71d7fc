//! Tells whether the compiler has AVX-512, and links a library with the ParMETIS API if that feature is on.

use std::process::Command;

/// Rust has its instructions from version 1.89.
fn has_avx512() -> Option<bool> {
    let version = Command::new(std::env::var_os("RUSTC")?).arg("--version").output().ok()?.stdout;
    let minor: u32 = String::from_utf8(version).ok()?.split('.').nth(1)?.parse().ok()?;
    Some(minor >= 89 && std::env::var("CARGO_CFG_TARGET_ARCH").ok()? == "x86_64")
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=CURVGRID_PARMETIS_LIBS");
    println!("cargo::rerun-if-env-changed=CURVGRID_PARMETIS_DIR");
    println!("cargo::rustc-check-cfg=cfg(ptscotch)");
    // `benches/run portable` sets it, to time on x86 the kernels that other processors get.
    println!("cargo::rustc-check-cfg=cfg(curvgrid_portable)");
    println!("cargo::rustc-check-cfg=cfg(avx512)");
    if has_avx512() == Some(true) {
        println!("cargo::rustc-cfg=avx512");
    }
    if std::env::var_os("CARGO_FEATURE_PARMETIS").is_none() {
        return;
    }
    if let Ok(folder) = std::env::var("CURVGRID_PARMETIS_DIR") {
        println!("cargo::rustc-link-search={folder}");
    }
    // The default is PT-Scotch's implementation, as Debian packages it.
    let libraries =
        std::env::var("CURVGRID_PARMETIS_LIBS").unwrap_or_else(|_| "parmetis ptscotch ptscotcherr scotch".into());
    if libraries.split_whitespace().any(|library| library == "ptscotch") {
        println!("cargo::rustc-cfg=ptscotch");
    }
    libraries.split_whitespace().for_each(|library| println!("cargo::rustc-link-lib={library}"));
}
