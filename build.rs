//! Links a library with the ParMETIS API, if that feature is on.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=CURVGRID_PARMETIS_LIBS");
    println!("cargo::rerun-if-env-changed=CURVGRID_PARMETIS_DIR");
    println!("cargo::rustc-check-cfg=cfg(ptscotch)");
    // `benches/run portable` sets it, to time on x86 the kernels that other processors get.
    println!("cargo::rustc-check-cfg=cfg(curvgrid_portable)");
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
