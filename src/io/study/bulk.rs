//! Limits the number of keys, lists and tables in a study. Text is counted before it is parsed, since the parser
//! allocates some hundred bytes for each.

use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use crate::error::{Location, Result};

/// A study within all the other limits has at most about 20,000.
const MAX_PARTS: usize = 200_000;

pub fn check(start: &Location) -> Result<()> {
    let (mut parts, mut follows_dot) = (0, false);
    for token in Source::new(&start.source.text).lex() {
        match token.kind() {
            // Dots separate nested keys, but the first since a comma or a line break may be a decimal point.
            TokenKind::Dot => parts += usize::from(std::mem::replace(&mut follows_dot, true)),
            TokenKind::Equals | TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => parts += 1,
            TokenKind::Comma | TokenKind::Newline => follows_dot = false,
            _ => {}
        }
        check_parts(parts, || start.with_span(token.span().start()..token.span().end()))?;
    }
    Ok(())
}

pub fn check_parts(parts: usize, location: impl FnOnce() -> Location) -> Result<()> {
    if parts > MAX_PARTS {
        return Err(location().error(
            format!("the study has more than {MAX_PARTS} keys, lists and tables, which is past the limit"),
            "give fewer parameters and less nesting, and put many values into a table of runs",
        ));
    }
    Ok(())
}
