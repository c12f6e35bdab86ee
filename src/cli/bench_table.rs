//! What `wavesweep bench` found, as Markdown that reads as well in a terminal as in a report.

use serde_json::Value;

use super::words::{markdown, three_digits};

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

pub fn describe(report: &Value) -> String {
    let head = format!("wavesweep {}, {}\n\n", text(&report["version"]), text(&report["system"]));
    match (report["results"].as_array(), report["tunings"].as_array()) {
        (Some(results), _) => head + &paths(results) + "\n" + &speeds(results) + LEGEND,
        (_, tunings) => tunings.into_iter().flatten().map(tuning).fold(head, |all, one| all + &one),
    }
}

const LEGEND: &str = "
The last four columns are shares of the time. Warm-up, the audit and the disk are not in it.
GFLOP/s counts the transforms as dense, folded products; the CPU path often needs fewer operations.
The error is against the CPU path in f64, after up to 100 steps.
";

fn paths(results: &[Value]) -> String {
    let first_size = results.iter().take_while(|row| ["points", "runs"].iter().all(|key| row[key] == results[0][key]));
    let describe = |row: &Value| {
        let device = match row["software"].as_bool() {
            None => format!("{} threads", row["threads"]),
            Some(software) => format!(
                "{}{}; {}",
                text(&row["adapter"]),
                if software { ", software" } else { "" },
                text(&row["driver"])
            ),
        };
        format!(
            "- {}: {device}; {}; warm-up {:.2} s\n",
            text(&row["path"]),
            text(&row["tuning"]),
            number(&row["warm_up_seconds"])
        )
    };
    first_size.map(describe).collect()
}

fn speeds(results: &[Value]) -> String {
    let cells = |row: &Value| {
        let points = Vec::from_iter(row["points"].as_array().into_iter().flatten().map(Value::to_string)).join("x");
        let figures = ["run_steps_a_second", "gflops", "ratio_to_cpu"].map(|key| three_digits(number(&row[key])));
        let error = row["error"].as_f64().map_or("diverged".into(), |error| format!("{error:.0e}"));
        let share =
            |key: &str| format!("{:.0}%", 100.0 * number(&row["seconds"][key]) / number(&row["seconds"]["total"]));
        let shares = ["setup", "blocks", "transforms", "read_back"].map(share);
        [&[points, row["runs"].to_string(), text(&row["path"]).into()][..], &figures, &[error], &shares].concat()
    };
    let names = [
        "points",
        "runs",
        "path",
        "run-steps/s",
        "GFLOP/s",
        "x CPU",
        "error",
        "set-up",
        "blocks",
        "transforms",
        "read-back",
    ];
    markdown(&names, results.iter().map(cells))
}

fn tuning(tuning: &Value) -> String {
    let cells = |trial: &Value| {
        let speed = trial["run_steps_a_second"].as_f64().map_or("failed".into(), three_digits);
        vec![text(&trial["tile"]).into(), speed, if trial["tile"] == tuning["chosen"] { "yes" } else { "" }.into()]
    };
    let table =
        markdown(&["tile", "run-steps/s", "chosen"], tuning["trials"].as_array().into_iter().flatten().map(cells));
    format!(
        "{} on {}, kept in {}\n\n{table}\n",
        text(&tuning["path"]),
        text(&tuning["adapter"]),
        text(&tuning["cache"])
    )
}
