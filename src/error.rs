//! The one error type: a cause, the place where it stands and a remedy.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::message::{Interface, Message};

/// The most bytes of a source that are underlined, since the renderer takes memory for each.
const LONGEST_MARK: usize = 2000;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Whose problem an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The study, an option or the results folder cannot be used as it is. Nothing was changed.
    BadInput,
    /// The machine failed, as with a full disk or a lost device.
    Failure,
    /// A [`Monitor`](crate::Monitor) asked the sweep to stop.
    Interrupted,
}

/// What went wrong. It displays as the command prints it, with the line of the study and a remedy.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    cause: Message,
    remedy: Message,
    location: Option<Location>,
}

/// Text that a user wrote, under the name that messages give it.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: Message,
    pub text: String,
}

/// A range of bytes in a [`Source`].
#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

impl Location {
    pub fn error(&self, cause: impl Into<Message>, remedy: impl Into<Message>) -> Error {
        Error::bad_input(cause, remedy).at(self)
    }

    pub fn with_span(&self, span: Range<usize>) -> Self {
        let text = &self.source.text;
        let start = text.floor_char_boundary(span.start);
        let end = text.ceil_char_boundary(span.end).max(start);
        Self { source: self.source.clone(), span: start..end }
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.span.clone()]
    }
}

impl Error {
    fn new(kind: ErrorKind, cause: Message, remedy: Message) -> Self {
        Self(Box::new(Details { kind, cause, remedy, location: None }))
    }

    pub(crate) fn bad_input(cause: impl Into<Message>, remedy: impl Into<Message>) -> Self {
        Self::new(ErrorKind::BadInput, cause.into(), remedy.into())
    }

    pub(crate) fn failure(cause: impl Into<Message>, remedy: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Failure, cause.into(), remedy.into())
    }

    pub(crate) fn interrupted() -> Self {
        let remedy = "give the same command again to carry on from the last finished batch";
        Self::new(ErrorKind::Interrupted, "the sweep was interrupted".into(), remedy.into())
    }

    pub(crate) fn cannot_write(path: &Path, cause: impl fmt::Display) -> Self {
        Self::failure(
            format!("cannot write {}: {cause}", path.display()),
            "check the free space and the permissions there, then give the same command again",
        )
    }

    /// Points the error at `location`, unless it already has one.
    pub(crate) fn at(mut self, location: &Location) -> Self {
        self.0.location.get_or_insert_with(|| location.clone());
        self
    }

    pub(crate) fn cause(&self) -> &str {
        self.0.cause.text(Interface::Library)
    }

    /// The cause, the marked line of the source, and the remedy.
    pub(crate) fn rendered(&self, interface: Interface) -> String {
        let Details { cause, remedy, location, .. } = &*self.0;
        let mut group = Group::with_title(Level::ERROR.primary_title(cause.text(interface)));
        if let Some(Location { source, span }) = location {
            let mark = AnnotationKind::Primary
                .span(span.start..source.text.ceil_char_boundary(span.end.min(span.start + LONGEST_MARK)));
            group = group.element(Snippet::source(&source.text).path(source.name.text(interface)).annotation(mark));
        }
        Renderer::plain().render(&[group.element(Level::HELP.message(remedy.text(interface)))])
    }

    /// Whose problem this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.rendered(Interface::Library))
    }
}

// `main` and `unwrap` show an error through `Debug`, and the reader is still a person.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}

/// The known word that `word` is most likely a slip for, if any is close.
pub(crate) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distance = |other: &str| strsim::damerau_levenshtein(&word, &other.to_lowercase());
    let best = known.iter().copied().min_by_key(|other| distance(other))?;
    let longer = word.chars().count().max(best.len());
    (distance(best) * 2 < longer + usize::from(longer > 3)).then_some(best)
}

/// A remedy for an unknown word: the nearest known one, then all of them.
pub(crate) fn offer(word: &str, known: &[&str]) -> String {
    let all = known.join(", ");
    match nearest(word, known) {
        Some(best) => format!("did you mean `{best}`? The choices are {all}"),
        None => format!("the choices are {all}"),
    }
}
