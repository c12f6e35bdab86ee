//! Phrases and figures that the commands share.

use std::time::Duration;

use wavesweep::Setup;

pub fn table(lines: &[(&str, String)]) -> String {
    lines.iter().map(|(label, text)| format!("{label:9}{text}\n")).collect()
}

/// A table with its columns lined up on the right.
pub fn markdown(names: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows = Vec::from_iter([Vec::from_iter(names.iter().map(|name| name.to_string()))].into_iter().chain(rows));
    let widths =
        Vec::from_iter((0..names.len()).map(|column| rows.iter().map(|row| row[column].len()).fold(2, usize::max)));
    let rule = Vec::from_iter(widths.iter().map(|width| "-".repeat(width - 1) + ":"));
    let line = |cells: &Vec<String>| {
        String::from_iter(cells.iter().zip(&widths).map(|(cell, width)| format!("| {cell:>width$} "))) + "|\n"
    };
    [&rows[0], &rule].into_iter().chain(&rows[1..]).map(line).collect()
}

/// Text that a shell passes on as it is.
pub fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|letter| letter.is_ascii_alphanumeric() || "/._-".contains(letter));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', "'\\''")) }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn size_of_sweep(setup: &Setup) -> String {
    let points = match setup.points[..] {
        [points] => counted(points as u64, "point"),
        _ => Vec::from_iter(setup.points.iter().map(usize::to_string)).join(" x ") + " points",
    };
    format!("{} of {points}", counted(setup.runs, "run"))
}

pub fn device(setup: &Setup) -> String {
    let Setup { precision, tuning, .. } = setup;
    match &setup.adapter {
        Some(adapter) if adapter.is_software => {
            format!("the GPU path in {precision}: {}, a software adapter", adapter.name)
        }
        Some(adapter) => format!("the GPU path in {precision}: {}", adapter.name),
        None => format!("the CPU path in {precision}: {} with {tuning}", counted(setup.threads as u64, "thread")),
    }
}

pub fn seconds(time: Duration) -> String {
    format!("{} s", three_digits(time.as_secs_f64()))
}

pub fn rate(a_second: f64) -> String {
    if a_second >= 1e6 { format!("{} million", three_digits(a_second / 1e6)) } else { three_digits(a_second) }
}

pub fn three_digits(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize)
}
