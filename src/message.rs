//! Messages that name an option, which the library and the command spell differently.

/// Who shows a message.
#[derive(Clone, Copy)]
pub enum Interface {
    Library,
    Command,
}

/// An option, as a piece of a [`Message`].
#[derive(Clone, Copy)]
pub enum Mention<'a> {
    /// An option by its name.
    Option(&'static str),
    /// An option with a value.
    Value(&'static str, &'a str),
    /// The results folder.
    Out,
    /// The advice to turn `force` on.
    SetForce,
    /// A change of a study's key from outside its file.
    Override,
}

impl Mention<'_> {
    pub const CPU_BACKEND: Self = Self::Value("backend", "cpu");

    pub fn spelt_for(self, interface: Interface) -> String {
        let [library, command] = match self {
            Self::Option(name) => [format!("the option `{name}`"), format!("`--{name}`")],
            Self::Value(name, value) => [format!("`{name} = \"{value}\"`"), format!("`--{name} {value}`")],
            Self::Out => ["`out`", "`--out`"].map(String::from),
            Self::SetForce => ["set the option `force`", "add `--force`"].map(String::from),
            Self::Override => ["override", "--set"].map(String::from),
        };
        match interface {
            Interface::Library => library,
            Interface::Command => command,
        }
    }
}

/// A text for each [`Interface`]. Plain text converts into one that is the same for both.
#[derive(Clone, Debug)]
pub struct Message([String; 2]);

impl Message {
    pub fn new(text: impl Fn(Interface) -> String) -> Self {
        Self([Interface::Library, Interface::Command].map(text))
    }

    pub fn text(&self, interface: Interface) -> &str {
        &self.0[interface as usize]
    }
}

impl<Text: Into<String>> From<Text> for Message {
    fn from(text: Text) -> Self {
        let text = text.into();
        Self([text.clone(), text])
    }
}

/// Like `format!`, but each `{}` takes a [`Mention`], and the result is a [`Message`].
macro_rules! message {
    ($text:literal $(, $mention:expr)+ $(,)?) => {
        $crate::message::Message::new(|interface| format!($text $(, $mention.spelt_for(interface))+))
    };
}
pub(crate) use message;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_become_flags_and_users_text_never_does() {
        let file = "the option `out`";
        let message = message!("{file}: use {}, or {}", Mention::CPU_BACKEND, Mention::SetForce);
        assert_eq!(
            message.text(Interface::Library),
            "the option `out`: use `backend = \"cpu\"`, or set the option `force`"
        );
        assert_eq!(message.text(Interface::Command), "the option `out`: use `--backend cpu`, or add `--force`");
    }
}
