//! What `hoarekat fmt` does to files and folders.

use std::{fs, path::Path, process::Command};

use tempfile::TempDir;

use crate::support::{BINARY, Outcome, execute, hoarekat};

const ROUGH: &str = "skip\nx:=1";
const NEAT: &str = "skip\nx := 1\n";

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn fmt(folder: &TempDir, arguments: &[&str]) -> Outcome {
    execute(Command::new(BINARY).current_dir(folder).arg("fmt").args(arguments), "")
}

fn read(folder: &TempDir, name: impl AsRef<Path>) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn a_folder_is_formatted_at_any_depth_and_other_kinds_are_left() {
    let others = ["c.ll", "d.txt", ".e.imp"];
    let mut files = vec![("a.imp", ROUGH), ("deep/b.KAT", "check a=a")];
    files.extend(others.map(|name| (name, ROUGH)));
    let folder = folder(&files);
    let outcome = fmt(&folder, &["."]);
    assert_eq!((outcome.code, &*outcome.out, outcome.err.lines().count()), (0, "", 2));
    assert_eq!([read(&folder, "a.imp"), read(&folder, "deep/b.KAT")], [NEAT, "check a = a\n"]);

    let named = fmt(&folder, &["c.ll"]);
    assert_eq!(named.code, 2);
    assert_eq!(named.err, "error: cannot format c.ll: its name does not end in .imp or .kat\n");
    assert_eq!(others.map(|name| read(&folder, name)), [ROUGH; 3]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 5);
}

#[test]
fn check_only_reports() {
    let folder = folder(&[("neat.imp", NEAT), ("rough.imp", ROUGH), ("wrong.imp", "x :=")]);
    let check = |names: &[&str]| {
        let outcome = fmt(&folder, &[&["--check"], names].concat());
        (outcome.code, outcome.out)
    };
    assert_eq!(check(&["neat.imp"]), (0, "".into()));
    assert_eq!(check(&["rough.imp", "neat.imp"]), (1, "rough.imp:2: not formatted\n".into()));
    assert_eq!(check(&["wrong.imp", "rough.imp"]), (2, "rough.imp:2: not formatted\n".into()));
    assert_eq!(read(&folder, "rough.imp"), ROUGH);

    let piped = hoarekat(&["fmt", "--check", "-"], ROUGH);
    assert_eq!((piped.code, &*piped.out), (1, "-:2: not formatted\n"));
    let piped = hoarekat(&["fmt", "--check", "-"], NEAT);
    assert_eq!((piped.code, &*piped.out), (0, ""));
}

#[test]
fn a_bad_file_stays_and_the_others_go_on() {
    let bad = [("a.imp", "x:=1;\ny:=)"), ("b.kat", "check a+=b"), ("c.imp", "x:=1\0")];
    let folder = folder(&[&bad[..], &[("d.imp", ROUGH)]].concat());
    let outcome = fmt(&folder, &["missing.imp", "a.imp", "b.kat", "c.imp", "d.imp"]);
    assert_eq!((outcome.code, &*outcome.out), (2, ""));
    for words in ["cannot read missing.imp", "a.imp:2:4", "b.kat:1:9", "binary data"] {
        assert!(outcome.err.contains(words), "{}", outcome.err);
    }
    bad.iter().for_each(|(name, text)| assert_eq!(read(&folder, name), *text));
    assert_eq!(read(&folder, "d.imp"), NEAT);
}

#[test]
fn standard_input_gets_the_errors_of_its_kind() {
    for (text, words) in [("check a+=b", "expected a term"), ("assume x > 0; y :=", "expression")] {
        let outcome = hoarekat(&["fmt", "-"], text);
        assert_eq!((outcome.code, &*outcome.out), (2, ""));
        assert!(outcome.err.contains(words), "{}", outcome.err);
    }
}

#[test]
fn encodings_marks_and_line_ends_stay() {
    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }
    let forms: [fn(&str) -> Vec<u8>; 7] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.chars().map(|own| own as u8).collect(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| utf16(&format!("\u{feff}{text}").replace('\n', "\r\n"), u16::to_le_bytes),
    ];
    let folder = folder(&[]);
    let path = folder.path().join("a.imp");
    for form in forms {
        fs::write(&path, form("/* a\n b */\naño:=1")).unwrap();
        assert_eq!(fmt(&folder, &["a.imp"]).code, 0);
        assert_eq!(fs::read(&path).unwrap(), form("/* a\n b */\naño := 1\n"));
        assert_eq!(fmt(&folder, &["--check", "a.imp"]).code, 0);
    }
}

#[test]
fn a_read_only_file_is_refused_only_if_it_would_change() {
    let folder = folder(&[("neat.imp", NEAT), ("rough.imp", ROUGH)]);
    for name in ["neat.imp", "rough.imp"] {
        let mut permissions = fs::metadata(folder.path().join(name)).unwrap().permissions();
        permissions.set_readonly(true);
        fs::set_permissions(folder.path().join(name), permissions).unwrap();
    }
    let outcome = fmt(&folder, &["neat.imp", "rough.imp"]);
    assert_eq!(outcome.err, "error: cannot write rough.imp: the file is read-only\n");
    assert_eq!((outcome.code, &*read(&folder, "rough.imp")), (2, ROUGH));
}

#[cfg(unix)]
#[test]
fn permissions_and_links_stay_and_a_neat_file_is_not_written() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

    let folder = folder(&[("real/a.imp", ROUGH), ("neat.imp", NEAT), ("module.ll", ROUGH)]);
    let path = |name| folder.path().join(name);
    fs::set_permissions(path("real/a.imp"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real/a.imp", path("link.imp")).unwrap();
    symlink("module.ll", path("module.imp")).unwrap();
    let stamp =
        || fs::metadata(path("neat.imp")).map(|own| (own.ino(), own.modified().ok())).unwrap();
    let before = stamp();

    assert_eq!(fmt(&folder, &["link.imp", "neat.imp"]).code, 0);
    assert!(path("link.imp").is_symlink());
    assert_eq!(read(&folder, "real/a.imp"), NEAT);
    assert_eq!(fs::metadata(path("real/a.imp")).unwrap().mode() & 0o777, 0o640);
    assert_eq!(stamp(), before);

    let outcome = fmt(&folder, &["module.imp"]);
    assert!(outcome.err.contains("a link to a file of another kind"), "{}", outcome.err);
    assert_eq!((outcome.code, &*read(&folder, "module.ll")), (2, ROUGH));
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_halfway_leaves_the_file_and_no_draft() {
    let long = "x:=1;\n".repeat(1000);
    let folder = folder(&[("a.imp", &long), ("b.imp", ROUGH)]);
    let script = r#"trap '' XFSZ; ulimit -f 1; exec "$0" fmt a.imp b.imp"#;
    let outcome = execute(Command::new("sh").current_dir(&folder).args(["-c", script, BINARY]), "");
    assert!(outcome.code == 2 && outcome.err.contains("cannot write a.imp"), "{}", outcome.err);
    assert_eq!([read(&folder, "a.imp"), read(&folder, "b.imp")], [&long, NEAT]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}
