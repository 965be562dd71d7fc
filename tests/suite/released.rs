//! What the last release printed for some frozen meshes, as `scripts/pin_release.py` recorded it. Keys may be added,
//! and floats may differ by rounding. All else stays for good, the checksums above all.

use serde_json::Value;
use std::process::Command;

#[track_caller]
fn expect_kept(today: &Value, released: &Value, place: &str) {
    match (today, released) {
        (Value::Object(today), Value::Object(released)) => {
            for (key, value) in released {
                let kept = today.get(key).unwrap_or_else(|| panic!("{place}: the key {key} is gone"));
                expect_kept(kept, value, &format!("{place}.{key}"));
            }
        }
        (Value::Array(today), Value::Array(released)) if today.len() == released.len() => {
            today.iter().zip(released).for_each(|(today, released)| expect_kept(today, released, place));
        }
        (Value::Number(today), Value::Number(released)) if released.is_f64() => {
            let (today, released) = (today.as_f64().unwrap(), released.as_f64().unwrap());
            // The ratio is a bound, and includes a margin for the rounding of all that went into it.
            let tolerance = if place.contains("jacobian_ratio") { 1e-9 } else { 1e-12 };
            assert!(
                (today - released).abs() <= tolerance * released.abs().max(1.0),
                "{place}: {today}, not {released}"
            );
        }
        _ => assert_eq!(today, released, "{place}"),
    }
}

#[test]
fn the_tool_still_gives_the_released_answers() {
    let answers: Vec<Value> = serde_json::from_str(include_str!("../released/answers.json")).unwrap();
    assert!(answers.len() >= 20);
    for answer in answers {
        let arguments: Vec<&str> =
            answer["arguments"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
        let mut tool = Command::new(env!("CARGO_BIN_EXE_curvgrid"));
        let output = tool.current_dir("tests/released").args(&arguments).arg("--json").output().unwrap();
        assert_eq!(answer["status"], output.status.code().unwrap(), "{arguments:?}");
        let printed =
            if output.stdout.is_empty() { Value::Null } else { serde_json::from_slice(&output.stdout).unwrap() };
        expect_kept(&printed, &answer["json"], &arguments.join(" "));
    }
}
