//! Files as people save them give the result of the clean file.

use serde_json::Value;

use crate::support::hoarekat;

const PROGRAM: &str =
    "// café\n{ año > 0 }\nif año > 1 then\n  fin := año\nelse fin := 0 fi\n{ fin > 0 }\n";
const EQUATIONS: &str =
    "// café\ntests año\nactions fin\ncheck año fin = año fin\ncheck año fin = fin año\n";

fn variants(clean: &str) -> Vec<Vec<u8>> {
    let utf16 = |order: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{clean}").encode_utf16().flat_map(order).collect()
    };
    let mut all = vec![
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        clean.chars().map(|c| c as u8).collect(),
        format!("\u{feff}{clean}").into(),
    ];
    let changes = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        (" ", "\t"),
        (" ", "\u{a0}"),
        (" ", " \u{200b}"),
        ("añ", "a\u{200b}ñ"),
        ("ñ", "n\u{303}"),
        ("fi", "ﬁ"),
    ];
    all.extend(changes.map(|(from, to)| clean.replace(from, to).into()));
    all
}

#[test]
fn every_variant_has_the_same_result() {
    let folder = tempfile::Builder::new().prefix("my files ").tempdir().unwrap();
    for (command, name, clean) in
        [("verify", "my proof.IMP", PROGRAM), ("kat", "my laws.KAT", EQUATIONS)]
    {
        let result = |bytes: &[u8]| {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            let results =
                hoarekat(&[command, folder.path().to_str().unwrap(), "--format=json"], "").json();
            let essence = |own: &Value| {
                [
                    &own["verdict"],
                    &own["witness"],
                    &own["failures"][0]["inputs"],
                    &own["failures"][0]["line"],
                ]
                .map(Value::clone)
            };
            results.iter().map(essence).collect::<Vec<_>>()
        };
        let expected = result(clean.as_bytes());
        assert!(["refuted", "fails"].iter().any(|verdict| expected.last().unwrap()[0] == *verdict));
        for bytes in variants(clean) {
            assert_eq!(result(&bytes), expected, "{}", String::from_utf8_lossy(&bytes));
        }
    }
}

#[test]
fn what_cannot_be_read_names_its_cause() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (bytes, cause) in [
        (&b"\xff\xfe\0\0x\0\0\0"[..], "UTF-32"),
        (b"\xff\xfex\0 ", "UTF-16"),
        (b"%PDF-1.7\n\0\x01", "binary"),
        (b"x := 1 { x ? 1 }", "lost in saving"),
        (b"x := 1 { x \xe2\x89\xa4 1 } // caf\xe9", "two encodings"),
    ] {
        std::fs::write(&file, bytes).unwrap();
        let outcome = hoarekat(&["verify", file.path().to_str().unwrap()], "");
        assert!(outcome.code == 2 && outcome.out.contains(cause), "{}", outcome.out);
    }
}
