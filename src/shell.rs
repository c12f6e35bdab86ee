//! Text that a POSIX shell passes on as it is.

pub fn shell_word(text: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "/._-=:,%".contains(letter);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', "'\\''"))
    }
}

pub fn shell_words(texts: &[String]) -> String {
    Vec::from_iter(texts.iter().map(|text| shell_word(text))).join(" ")
}
