//! Compiles the grammars in `lang/`, lists the examples, and makes sure that z3 will link.

use std::{
    env,
    error::Error,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

/// The `z3` crate reads this variable too.
const Z3_FOLDER: &str = "Z3_LIBRARY_PATH_OVERRIDE";

/// Homebrew's folders, which the linker does not search by itself.
const USUAL_FOLDERS: [&str; 2] = ["/opt/homebrew/lib", "/usr/local/lib"];

const INSTALL_Z3: &str = "\
hoarekat needs the z3 library, and the linker cannot find it. Any one of these will do:
  sudo apt install libz3-dev          (Debian, Ubuntu)
  brew install z3                     (macOS)
  .ci/cargo build                     (no root: unpacks PyPI's z3-solver under target/)
  cargo build --features gh-release   (downloads a release of z3)
  set Z3_LIBRARY_PATH_OVERRIDE to the folder that holds libz3";

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    println!("cargo::rerun-if-changed=lang");
    lalrpop::Configuration::new().set_in_dir("lang").set_out_dir(&out).process()?;

    list_examples(&out)?;

    println!("cargo::rustc-check-cfg=cfg(defers_z3)");
    let has = |feature| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some();
    if has("VENDORED") || has("GH_RELEASE") {
        return Ok(());
    }
    let is_linux = env::var("CARGO_CFG_TARGET_OS")? == "linux";
    if env::var("CARGO_CFG_TARGET_ARCH")? == "wasm32" {
        return link_no_z3(&out);
    }
    let library = if is_linux && has("WHEEL") {
        link_no_z3(&out)?;
        Some("libz3.so".into())
    } else {
        find_z3(&out)?;
        needed_library(&out)
    };
    if let Some(library) = library.filter(|_| is_linux) {
        println!("cargo::rustc-cfg=defers_z3");
        println!("cargo::rustc-env=HOAREKAT_LIBZ3={library}");
    }
    Ok(())
}

/// The `z3` crate always asks for the library, so where that comes later it gets an empty one.
fn link_no_z3(out: &Path) -> Result<(), Box<dyn Error>> {
    println!("cargo::rustc-link-search=native={}", out.display());
    Ok(fs::write(out.join("libz3.a"), "!<arch>\n")?)
}

/// The shared library that the probe asks for as it starts, such as `libz3.so.4`.
fn needed_library(out: &Path) -> Option<String> {
    let probe = fs::read(out.join("z3_probe")).ok()?;
    let name = probe.split(|&byte| byte == 0).find(|text| text.starts_with(b"libz3.so"))?;
    String::from_utf8(name.into()).ok()
}

fn list_examples(out: &Path) -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=examples");
    let (folder, mut list) =
        (PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("examples"), String::new());
    for entry in walkdir::WalkDir::new(&folder).sort_by_file_name() {
        let path = entry?.into_path();
        if path.extension().is_some_and(|own| own == "imp" || own == "kat" || own == "ll") {
            let name = path.strip_prefix(&folder)?.to_string_lossy().replace('\\', "/");
            list += &format!("({name:?}, {:?}),\n", fs::read_to_string(&path)?);
        }
    }
    Ok(fs::write(out.join("examples.rs"), format!("&[{list}]"))?)
}

fn find_z3(out: &Path) -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-env-changed={Z3_FOLDER}");
    let probe = out.join("z3_probe.rs");
    fs::write(&probe, PROBE)?;
    let (rustc, target) = (env::var("RUSTC")?, env::var("TARGET")?);
    let links = |folder: Option<&PathBuf>| {
        let mut command = Command::new(&rustc);
        command.arg(&probe).args(["--target", &target, "--out-dir"]).arg(out);
        command.args(folder.map(|folder| format!("-Lnative={}", folder.display())));
        command.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
        command.output().is_ok_and(|output| output.status.success())
    };

    let folders = match env::var_os(Z3_FOLDER) {
        Some(folder) => vec![PathBuf::from(folder)],
        None if links(None) => return Ok(()),
        None => {
            let listed = pkg_config::Config::new().cargo_metadata(false).probe("z3");
            let listed = listed.map(|library| library.link_paths).unwrap_or_default();
            listed.into_iter().chain(USUAL_FOLDERS.map(PathBuf::from)).collect()
        }
    };
    match folders.iter().find(|folder| links(Some(folder))) {
        Some(folder) => {
            println!("cargo::rustc-link-search=native={}", folder.display());
            if env::var_os("CARGO_CFG_UNIX").is_some() {
                // The binary must find the same library when it runs without cargo.
                println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
            }
        }
        None => INSTALL_Z3.lines().for_each(|line| println!("cargo::error={line}")),
    }
    Ok(())
}

const PROBE: &str = r#"
#[cfg_attr(windows, link(name = "libz3"))]
#[cfg_attr(not(windows), link(name = "z3"))]
extern "C" { fn Z3_get_full_version() -> *const u8; }
fn main() { unsafe { Z3_get_full_version(); } }
"#;
