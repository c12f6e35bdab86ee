//! Refuses text with more parts than any study has, before the parser takes some hundred bytes for each.

use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use crate::error::{Location, Result};

/// The other limits leave room for about 20,000.
const MAX_PARTS: usize = 200_000;

pub fn check(start: &Location) -> Result<()> {
    let (mut parts, mut follows_dot) = (0, false);
    for token in Source::new(&start.source.text).lex() {
        match token.kind() {
            // The first dot in a row may be a number's.
            TokenKind::Dot => parts += usize::from(std::mem::replace(&mut follows_dot, true)),
            TokenKind::Equals | TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => parts += 1,
            TokenKind::Comma | TokenKind::Newline => follows_dot = false,
            _ => {}
        }
        if parts > MAX_PARTS {
            return Err(start.with_span(token.span().start()..token.span().end()).error(
                format!("the study has more than {MAX_PARTS} keys, lists and tables, which is past the limit"),
                "give fewer parameters and less nesting, and put many values into a table of runs",
            ));
        }
    }
    Ok(())
}
