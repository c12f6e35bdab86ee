//! Cuts a formula's text into tokens.

use std::ops::Range;

use super::SyntaxError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    EndOfText,
}

/// Each spelling, longest first, with the symbol that it means. Formulas get pasted from papers.
#[rustfmt::skip]
const SYMBOLS: [(&str, &str); 26] = [
    ("**", "^"), (".^", "^"), (".*", "*"), ("./", "/"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="),
    ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("^", "^"), ("<", "<"), (">", ">"),
    ("(", "("), (")", ")"), (",", ","),
    ("\u{2212}", "-"), ("\u{2013}", "-"), ("\u{d7}", "*"), ("\u{b7}", "*"), ("\u{22c5}", "*"),
    ("\u{2264}", "<="), ("\u{2265}", ">="), ("\u{2260}", "!="),
];

/// Formulas get pasted from Python too.
const MODULES: [&str; 3] = ["np.", "numpy.", "math."];

/// The tokens with their byte ranges. The last is [`Token::EndOfText`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let (token, length) = if first.is_whitespace() {
            start += first.len_utf8();
            continue;
        } else if first.is_ascii_digit() || first == '.' && !rest[1..].starts_with(['^', '*', '/']) {
            number(rest, start)?
        } else if let Some(module) = MODULES.iter().find(|module| rest.starts_with(**module)) {
            start += module.len();
            continue;
        } else if first.is_ascii_alphabetic() || first == '_' {
            let length = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
            (Token::Name(&rest[..length]), length)
        } else if first == '\u{3c0}' {
            (Token::Name("pi"), first.len_utf8())
        } else if let Some((spelling, symbol)) = SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling)) {
            (Token::Symbol(symbol), spelling.len())
        } else {
            return Err(stray(first, start));
        };
        tokens.push((token, start..start + length));
        start += length;
    }
    tokens.push((Token::EndOfText, text.len()..text.len()));
    Ok(tokens)
}

fn number(text: &str, start: usize) -> Result<(Token<'static>, usize), SyntaxError> {
    let span_of = |text: &str, also: char| text.find(|c: char| !c.is_ascii_digit() && c != also).unwrap_or(text.len());
    let mut length = span_of(text, '.');
    if let Some(exponent) = text[length..].strip_prefix(['e', 'E']) {
        let digits = exponent.strip_prefix(['+', '-', '\u{2212}']).unwrap_or(exponent);
        if digits.starts_with(|c: char| c.is_ascii_digit()) {
            length = text.len() - digits.len() + span_of(digits, '0');
        }
    }
    let (written, span) = (&text[..length], start..start + length);
    match written.replace('\u{2212}', "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Token::Number(value), length)),
        Ok(_) => Err(SyntaxError::new(span, format!("`{written}` is not finite"), "numbers go up to about 1e308")),
        Err(_) => Err(SyntaxError::new(span, format!("`{written}` is not a number"), "write it as in 2, 0.5 or 1e-3")),
    }
}

fn stray(character: char, start: usize) -> SyntaxError {
    let remedy = match character {
        '=' => "compare with `==`",
        '&' => "write `and`",
        '|' => "write `or` between conditions, or `abs(...)` for an absolute value",
        '!' | '~' => "write `not`",
        '[' | ']' | '{' | '}' => "use round brackets",
        '%' => "write the remainder of a by b as `mod(a, b)`",
        '\u{b2}' | '\u{b3}' => "write a power with `^`, as in `u^2`",
        _ => "a formula is made of numbers, names in ASCII letters, + - * / ^, comparisons and round brackets",
    };
    let cause = format!("`{}` has no meaning in a formula", character.escape_debug());
    SyntaxError::new(start..start + character.len_utf8(), cause, remedy)
}
